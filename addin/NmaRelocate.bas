Attribute VB_Name = "NmaRelocate"
' A refresh that changes the layout: from pynma 0.1's 22 sheets, between full and lean, or to a
' fit of another size. The model's formulas follow the named ranges, and leftover sheets go.
Option Explicit
Option Private Module

Private Const LEAN As String = "Inputs,Curves,Working,Stored"
Private Const FRONT As String = "About,Inputs,Results,Curves,Own curve,Life table,Checks,Chart data"
Private Const FIRST_WORKING As String = "Switches,Sampling,Parameters,Fitted,Splines,Key times,Scenario," _
    & "Weights,Check data,Basis,Covariance,Normals,Draws,Store"
Private Const OPTIONAL_NAMES As String = "cure,background,coef,eta,ibasis,mbasis,knots,degree"

' The sheets that an earlier import brought, whatever its layout. stem is "nma_", or "PFS_nma_".
Public Function ImportedSheets(ByVal book As Object, ByVal stem As String) As Collection
    Dim found As New Collection, every As String, title As Variant, prefix As String
    prefix = Left(stem, Len(stem) - 4)
    If prefix <> "" Then prefix = Left(prefix, Len(prefix) - 1) & " "
    If HomeOf(book, stem & "z") = prefix & "Sampling" Then
        every = FRONT & "," & FIRST_WORKING
    ElseIf HomeOf(book, stem & "median") = prefix & "Results" Then
        every = FRONT & ",Working,Stored"
    Else
        every = LEAN
    End If
    For Each title In Split(every, ",")
        If HasSheet(book, prefix & title) Then
            ' A house style can retitle About. Any other sheet with another title is the user's.
            If title = "About" Or EndsWith(book.Sheets(prefix & title).Cells(1, 1).Formula, title) Then found.Add prefix & title
        End If
    Next title
    Set ImportedSheets = found
End Function

Public Function IsAmong(ByVal title As String, ByVal titles As Collection) As Boolean
    Dim one As Variant
    For Each one In titles
        If LCase(one) = LCase(title) Then IsAmong = True
    Next one
End Function

' Those whose cells will hold something else: they go, or they are workings whose rows shift.
Public Function UnsettledSheets(ByVal source As Object, ByVal book As Object, ByVal imported As Collection) As Collection
    Dim found As New Collection, title As Variant, label As Variant, unsettled As Boolean
    For Each title In imported
        unsettled = Not HasSheet(source, title)
        If EndsWith(title, "Working") Or EndsWith(title, "Stored") Or EndsWith(title, "Inputs") Then
            For Each label In PynmaNames(source)
                If HomeOf(book, label) = title Then
                    If CornerOf(book, label) <> CornerOf(source, label) Then unsettled = True
                End If
            Next label
        End If
        If unsettled Then found.Add title
    Next title
    Set UnsettledSheets = found
End Function

' Collects (sheet, address, formula, is an array) for each of the model's formulas that must change. A name has no sheet.
Public Sub PlanMoves(ByVal source As Object, ByVal book As Object, ByVal imported As Collection, _
        ByVal unsettled As Collection, ByVal stem As String, ByVal moves As Collection)
    Dim sheet As Object, formulas As Variant, r As Long, c As Long, cell As Object, label As String, text As String
    For Each sheet In book.Worksheets
        If Not IsAmong(sheet.Name, imported) And Not IsAnotherEndpoint(book, sheet.Name) Then
            formulas = AsGrid(sheet.UsedRange.Formula)
            For r = 1 To UBound(formulas, 1)
                For c = 1 To UBound(formulas, 2)
                    ' LibreOffice keeps a name's old range in a formula until that is entered again.
                    If Mentions(formulas(r, c), unsettled) Or InStr(formulas(r, c), stem) > 0 Then
                        Set cell = sheet.UsedRange.Cells(r, c)
                        If cell.HasFormula Then PlanCell source, book, cell, unsettled, moves
                    End If
                Next c
            Next r
        End If
    Next sheet
    For r = 1 To book.Names.Count
        label = book.Names.Item(r).Name
        If InStr(label, "Print_") = 0 And Not HasName(source, label) And Not IsOptional(label, stem) Then
            text = book.Names.Item(r).RefersTo
            If Mentions(text, unsettled) And Not IsOn(label, imported) Then
                moves.Add Array("", label, Relocated(source, book, text, unsettled, "The name " & label), False)
            End If
        End If
    Next r
End Sub

Public Sub MakeMoves(ByVal book As Object, ByVal moves As Collection)
    Dim entry As Variant
    For Each entry In moves
        If entry(0) = "" Then
            book.Names.Item(entry(1)).RefersTo = entry(2)
        ElseIf entry(3) Then
            book.Worksheets(entry(0)).Range(entry(1)).ClearContents
            book.Worksheets(entry(0)).Range(entry(1)).FormulaArray = entry(2)
        Else
            SetFormula book.Worksheets(entry(0)).Range(entry(1)), entry(2)
        End If
    Next entry
End Sub

' Deletes what the source no longer has, so that nothing stale can feed the model. Returns a note.
Public Function Retire(ByVal source As Object, ByVal book As Object, ByVal imported As Collection, ByVal stem As String) As String
    Dim title As Variant, gone As Long
    For Each title In Split(OPTIONAL_NAMES, ",")
        If HasName(book, stem & title) And Not HasName(source, stem & title) Then book.Names.Item(stem & title).Delete
    Next title
    For Each title In imported
        If Not HasSheet(source, title) Then
            book.Worksheets(title).Delete
            gone = gone + 1
        End If
    Next title
    If gone > 0 Then Retire = vbNewLine & gone & " sheets of the earlier layout were deleted."
End Function

' The formula with each reference to an unsettled sheet moved to where its named range will be.
Public Function Relocated(ByVal source As Object, ByVal book As Object, ByVal text As String, _
        ByVal unsettled As Collection, ByVal place As String) As String
    Dim done As String, at As Long, title As Variant, mark As String, last As Long, quoted As Boolean
    at = 1
    Do While at <= Len(text)
        mark = ""
        If Mid(text, at, 1) = """" Then quoted = Not quoted
        ' After a letter it is the end of another sheet's name, and after ] another workbook's sheet.
        If Not quoted And Not (Right(done, 1) Like "[A-Za-z0-9_.]") And Right(done, 1) <> "]" Then
            For Each title In unsettled
                If Mid(text, at, Len(title) + 1) = title & "!" Then mark = title & "!"
                If Mid(text, at, Len(title) + 3) = "'" & title & "'!" Then mark = "'" & title & "'!"
                If mark <> "" Then Exit For
            Next title
        End If
        If mark = "" Then
            done = done & Mid(text, at, 1)
            at = at + 1
        Else
            at = at + Len(mark)
            For last = at To Len(text)
                If Not (Mid(text, last, 1) Like "[A-Z0-9$:]") Then Exit For
            Next last
            done = done & NewReference(source, book, title, Mid(text, at, last - at), place)
            at = last
        End If
    Loop
    Relocated = done
End Function

Private Function NewReference(ByVal source As Object, ByVal book As Object, ByVal title As String, _
        ByVal address As String, ByVal place As String) As String
    Dim label As Variant, area As Object, present As Object, fresh As Object, corners As Variant
    Dim i As Long, r As Long, c As Long
    Set area = book.Worksheets(title).Range(address)
    For Each label In PynmaNames(source)
        If HomeOf(book, label) = title Then
            Set present = book.Names.Item(label).RefersToRange
            Set fresh = source.Names.Item(label).RefersToRange
            r = area.Row - present.Row
            c = area.Column - present.Column
            If area.Address = present.Address Then
                Set area = fresh
            ElseIf Holds(present, r, c, area) And Holds(fresh, r, c, area) Then
                Set area = fresh.Cells(r + 1, c + 1).Resize(area.Rows.Count, area.Columns.Count)
            Else
                Set fresh = Nothing
            End If
            If Not fresh Is Nothing Then
                corners = Split(address, ":")
                For i = 0 To UBound(corners)
                    corners(i) = area.Cells(1 + i * (area.Rows.Count - 1), 1 + i * (area.Columns.Count - 1)) _
                        .Address(InStr(2, corners(i), "$") > 0, Left(corners(i), 1) = "$")
                Next i
                NewReference = "'" & fresh.Worksheet.Name & "'!" & Join(corners, ":")
                Exit Function
            End If
        End If
    Next label
    ' The settings keep their cells in every layout.
    If EndsWith(title, "Inputs") And area.Column + area.Columns.Count <= 5 Then
        NewReference = "'" & title & "'!" & address
    Else
        Refuse place & " reads " & title & "!" & address & ", which has no name and so no place in the new layout. " _
            & "Point it at a named range, such as nma_survival, and import again."
    End If
End Function

Private Function Holds(ByVal whole As Object, ByVal r As Long, ByVal c As Long, ByVal area As Object) As Boolean
    Holds = r >= 0 And c >= 0 And r + area.Rows.Count <= whole.Rows.Count And c + area.Columns.Count <= whole.Columns.Count
End Function

Private Sub PlanCell(ByVal source As Object, ByVal book As Object, ByVal cell As Object, _
        ByVal unsettled As Collection, ByVal moves As Collection)
    Dim block As Object, text As String, moved As String
    Set block = cell
    If InArray(cell) Then
        Set block = cell.CurrentArray
        If block.Row <> cell.Row Or block.Column <> cell.Column Then Exit Sub
        text = ArrayFormulaOf(block)
    Else
        text = FormulaOf(cell)
    End If
    moved = Relocated(source, book, text, unsettled, cell.Worksheet.Name & "!" & cell.Address(False, False))
    If Not cell.Worksheet.ProtectContents Then
        moves.Add Array(cell.Worksheet.Name, block.Address, moved, InArray(cell))
    ElseIf moved <> text Then
        Refuse "The sheet '" & cell.Worksheet.Name & "' is protected. Unprotect it first."
    End If
End Sub

' Another endpoint's stored tables are large, and read nothing of this one's.
Private Function IsAnotherEndpoint(ByVal book As Object, ByVal title As String) As Boolean
    Dim stem As String
    stem = "nma_"
    If InStr(title, " ") > 0 Then stem = Left(title, InStr(title, " ") - 1) & "_nma_"
    IsAnotherEndpoint = HasName(book, stem & "z") And (EndsWith(title, "Stored") Or EndsWith(title, "Draws") Or EndsWith(title, "Normals"))
End Function

Private Function Mentions(ByVal text As String, ByVal titles As Collection) As Boolean
    Dim title As Variant
    If InStr(text, "!") = 0 Then Exit Function
    For Each title In titles
        If InStr(text, title & "!") > 0 Or InStr(text, title & "'!") > 0 Then Mentions = True
    Next title
End Function

' Whether a name belongs to one of the sheets, as the copy of a workbook's name can.
Private Function IsOn(ByVal label As String, ByVal titles As Collection) As Boolean
    If InStr(label, "!") > 0 Then IsOn = IsAmong(Replace(Left(label, InStr(label, "!") - 1), "'", ""), titles)
End Function

Private Function IsOptional(ByVal label As String, ByVal stem As String) As Boolean
    If Left(label, Len(stem)) = stem Then IsOptional = InStr("," & OPTIONAL_NAMES & ",", "," & Mid(label, Len(stem) + 1) & ",") > 0
End Function

Private Function HomeOf(ByVal book As Object, ByVal label As String) As String
    If Not HasName(book, label) Then Exit Function
    If IsRangeName(book, label) Then HomeOf = book.Names.Item(label).RefersToRange.Worksheet.Name
End Function

Private Function CornerOf(ByVal book As Object, ByVal label As String) As String
    CornerOf = HomeOf(book, label) & "!" & book.Names.Item(label).RefersToRange.Cells(1, 1).Address
End Function
