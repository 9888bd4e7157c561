Attribute VB_Name = "NmaImport"
' Import curves: brings a pynma workbook's sheets and names into a model. Sheets that are there
' already are rewritten in place, so that formulas pointing at them survive.
Option Explicit
Option Private Module

Private Const MARK As String = "treatments"

' Returns what happened, in words. With mayAsk, a refresh waits for the user's consent.
Public Function ImportCurves(ByVal book As Object, ByVal path As String, ByVal mayAsk As Boolean) As String
    Dim source As Object, kept As New Collection, refreshing As Boolean, started As Boolean
    Dim changes As String, report As String, stem As String
    Dim imported As Collection, unsettled As Collection, moves As New Collection
    On Error GoTo Failed
    CheckClosed path
    HoldExcel
    Application.Calculation = xlCalculationManual
    Set source = Workbooks.Open(path, 0, True)
    stem = StemOf(source)
    refreshing = HasName(book, stem & MARK)
    If refreshing Then Set imported = ImportedSheets(book, stem) Else Set imported = New Collection
    CheckUsersWork source, book, imported, stem
    Set unsettled = UnsettledSheets(source, book, imported)
    If refreshing Then KeepInputs source, book, unsettled, kept
    If refreshing Then changes = LayoutChanges(source, book, unsettled)
    If unsettled.Count > 0 Or changes <> "" Then PlanMoves source, book, imported, unsettled, stem, moves
    If refreshing And mayAsk Then
        If MsgBox(RefreshQuestion(source, changes), vbOKCancel, "pynma") <> vbOK Then Refuse "You cancelled."
    End If
    ' Half an import would leave old and new numbers side by side.
    Application.EnableCancelKey = xlDisabled
    started = True
    report = CopySheets(source, book, refreshing)
    RestoreInputs book, kept
    MakeMoves book, moves
    report = Retire(source, book, imported, stem) & report
    report = IIf(refreshing, "Refreshed ", "Imported ") & source.Worksheets.Count & " sheets." & changes & report
    GoTo Restore
Failed:
    report = Explanation(Err.Number, Err.Description)
    If started Then
        report = "The import failed part of the way. Close this workbook without saving. " & report
    Else
        report = "Nothing was changed. " & report
    End If
    Resume Restore
Restore:
    On Error Resume Next
    Application.CutCopyMode = False
    If Not source Is Nothing Then source.Close False
    book.Activate
    ReleaseExcel
    ImportCurves = report
End Function

' The names that pynma defined for the whole workbook: its ranges and its LAMBDAs.
Public Function PynmaNames(ByVal source As Object) As Collection
    Dim found As New Collection, i As Long, label As String
    For i = 1 To source.Names.Count
        label = source.Names.Item(i).Name
        If InStr(label, "!") = 0 And (InStr(LCase(label), "nma_") > 0 Or Left(label, 4) = "NMA.") Then found.Add label
    Next i
    Set PynmaNames = found
End Function

Public Function IsRangeName(ByVal source As Object, ByVal label As String) As Boolean
    Dim target As String
    target = source.Names.Item(label).RefersTo
    IsRangeName = InStr(target, "!$") > 0 And InStr(target, "(") = 0
End Function

Private Sub CheckClosed(ByVal path As String)
    Dim i As Long
    For i = 1 To Workbooks.Count
        If EndsWith("/" & Replace(path, "\", "/"), "/" & Workbooks(i).Name) Then
            Refuse "A workbook named " & Workbooks(i).Name & " is open. Close it, or rename one of the two."
        End If
    Next i
End Sub

' What its names start with: nma_, or PFS_nma_.
Private Function StemOf(ByVal source As Object) As String
    Dim label As Variant, stem As String
    For Each label In PynmaNames(source)
        If EndsWith(label, "nma_" & MARK) Then stem = Left(label, Len(label) - Len(MARK))
    Next label
    If stem = "" Then Refuse source.Name & " has no name nma_" & MARK & ". Choose a workbook that pynma wrote."
    StemOf = stem
End Function

' Refuses anything that would overwrite the user's work.
Private Sub CheckUsersWork(ByVal source As Object, ByVal book As Object, ByVal imported As Collection, ByVal stem As String)
    Dim label As Variant, sheet As Object, refreshing As Boolean
    refreshing = HasName(book, stem & MARK)
    If book.ProtectStructure Then Refuse "This workbook is protected. Unprotect it first."
    For Each sheet In source.Worksheets
        If HasSheet(book, sheet.Name) Then
            ' A sheet that a house template added is known by its first cell.
            If IsAmong(sheet.Name, ImportedSheets(source, stem)) Then refreshing = IsAmong(sheet.Name, imported)
            CheckReplaceable sheet, book.Sheets(sheet.Name), refreshing
            refreshing = HasName(book, stem & MARK)
        End If
    Next sheet
    For Each label In PynmaNames(source)
        If HasName(book, label) And IsRangeName(source, label) Then CheckOurName source, book, label, imported, refreshing
    Next label
End Sub

Private Sub CheckReplaceable(ByVal fresh As Object, ByVal present As Object, ByVal refreshing As Boolean)
    ' About has the analysis's title, which may change.
    If Not refreshing Or (present.Cells(1, 1).Formula <> fresh.Cells(1, 1).Formula And Not EndsWith(fresh.Name, "About")) Then
        Refuse "This workbook has its own sheet '" & fresh.Name & "'. Rename it, or export the curves with --prefix."
    End If
    If present.ProtectContents Then Refuse "The sheet '" & fresh.Name & "' is protected. Unprotect it first."
End Sub

Private Sub CheckOurName(ByVal source As Object, ByVal book As Object, ByVal label As String, _
        ByVal imported As Collection, ByVal refreshing As Boolean)
    Dim actual As String
    If InStr(book.Names.Item(label).RefersTo, "#REF") > 0 Then Exit Sub
    If Not refreshing Or Not IsRangeName(book, label) Then
        Refuse "This workbook has its own name " & label & ". Rename it, or export the curves with --prefix."
    End If
    actual = book.Names.Item(label).RefersToRange.Worksheet.Name
    If Not IsAmong(actual, imported) Then Refuse label & " is on the sheet '" & actual & "', where pynma did not put it. Rename the sheet back."
End Sub

' What a formula that points at cells, or counts rows and columns, could be misled by.
Private Function LayoutChanges(ByVal source As Object, ByVal book As Object, ByVal unsettled As Collection) As String
    Dim label As Variant, fresh As Object, present As Object, moved As String, changes As String
    For Each label In PynmaNames(source)
        If IsSharedRange(source, book, label) Then
            Set fresh = source.Names.Item(label).RefersToRange
            Set present = book.Names.Item(label).RefersToRange
            If fresh.Address <> present.Address And Not IsAmong(present.Worksheet.Name, unsettled) Then moved = moved & ", " & label
            ' And evaluates both sides, and another name's cells may hold errors, which cannot be compared.
            If EndsWith(label, MARK) Then
                If Joined(fresh) <> Joined(present) Then changes = changes & vbNewLine & "The treatments, or their order, differ. Check formulas that pick a column by its number."
            ElseIf EndsWith(label, "nma_time") Then
                If fresh.Cells(2, 1).Value <> present.Cells(2, 1).Value Then changes = changes & vbNewLine & "The cycle length differs."
            ElseIf EndsWith(label, "nma_z") And fresh.Cells.Count <> present.Cells.Count Then
                changes = changes & vbNewLine & "If your own random numbers drive " & label & ", it now needs " & fresh.Cells.Count & "."
            End If
        End If
    Next label
    If moved <> "" Then
        changes = changes & vbNewLine & "Formulas that use names follow them, but check any that point at the cells of " _
            & Left(Mid(moved, 3), 400) & ": these move or change size."
    End If
    LayoutChanges = changes
End Function

Private Function RefreshQuestion(ByVal source As Object, ByVal changes As String) As String
    RefreshQuestion = "Replace the curves with those of " & source.Name & "? Its " & source.Worksheets.Count _
        & " sheets are rewritten. Formulas in their input cells and pasted curves are kept; typed settings are reset." _
        & changes
End Function

Public Function IsSharedRange(ByVal source As Object, ByVal book As Object, ByVal label As String) As Boolean
    If HasName(book, label) Then IsSharedRange = IsRangeName(source, label) And IsRangeName(book, label)
End Function

Private Function Joined(ByVal area As Object) As String
    Dim c As Long, together As String
    For c = 1 To area.Columns.Count
        together = together & vbTab & area.Cells(1, c).Value
    Next c
    Joined = together
End Function
