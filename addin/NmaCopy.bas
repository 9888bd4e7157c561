Attribute VB_Name = "NmaCopy"
' Copying sheets between workbooks so that no formula points back at the source.
Option Explicit
Option Private Module

' Returns a note on anything cosmetic that could not be copied.
Public Function CopySheets(ByVal source As Object, ByVal book As Object, ByVal refreshing As Boolean) As String
    Dim sheet As Object, target As Object, label As Variant, repaint As Boolean, notes As String
    repaint = True
    If Not refreshing Then repaint = Not CopiedTogether(source, book)
    For Each sheet In source.Worksheets
        If Not HasSheet(book, sheet.Name) Then
            Set target = book.Worksheets.Add(, book.Sheets(book.Sheets.Count))
            target.Name = sheet.Name
        End If
    Next sheet
    For Each label In PynmaNames(source)
        If HasName(book, label) Then
            book.Names.Item(label).RefersTo = source.Names.Item(label).RefersTo
        Else
            book.Names.Add label, source.Names.Item(label).RefersTo
        End If
    Next label
    For Each sheet In source.Worksheets
        Application.StatusBar = "Importing " & sheet.Name
        Set target = book.Worksheets(sheet.Name)
        If repaint Then
            PasteValues sheet, target
            If Not CopiedCharts(sheet, target) Then notes = notes & vbNewLine & "The charts on '" & sheet.Name & "' were not copied."
        End If
        WriteFormulas sheet, target
    Next sheet
    If repaint Then
        If Not CopiedLists(source, book) Then notes = notes & vbNewLine & "The inputs' drop-down lists were not copied."
    End If
    CopySheets = notes
End Function

' Excel's own copy of a group of sheets also brings page set-up, frozen panes and links.
Private Function CopiedTogether(ByVal source As Object, ByVal book As Object) As Boolean
    Dim before As Long
    before = book.Sheets.Count
    On Error Resume Next
    source.Worksheets.Copy , book.Sheets(before)
    CopiedTogether = book.Sheets.Count = before + source.Worksheets.Count
    ' The copies arrive selected as a group, in which typing would change them all.
    book.Sheets(before + 1).Select
End Function

' Pasting keeps a text such as =1+1 or 1/2 a text, which assigning it would not.
Private Sub PasteValues(ByVal sheet As Object, ByVal target As Object)
    Dim corner As Object
    target.Cells.Clear
    Set corner = target.Range(sheet.UsedRange.Cells(1, 1).Address)
    sheet.UsedRange.Copy
    corner.PasteSpecial xlPasteValues
    corner.PasteSpecial xlPasteColumnWidths
    corner.PasteSpecial xlPasteFormats
End Sub

' Formulas are entered as text, so they bind to the model's own sheets and names.
Private Sub WriteFormulas(ByVal sheet As Object, ByVal target As Object)
    Dim strip As Object, formulas As Variant, r As Long, c As Long, last As Long
    For c = 1 To sheet.UsedRange.Columns.Count
        Set strip = sheet.UsedRange.Columns(c).Cells
        formulas = AsGrid(strip.FormulaR1C1)
        r = 1
        Do While r <= UBound(formulas, 1)
            If Left(formulas(r, 1), 1) = "=" Then
                For last = r To UBound(formulas, 1) - 1
                    If formulas(last + 1, 1) <> formulas(r, 1) Then Exit For
                Next last
                r = r + WriteRun(strip.Cells(r, 1), last - r + 1, target)
            Else
                r = r + 1
            End If
        Loop
    Next c
End Sub

' Writes a formula that repeats down a column, or the array that it starts. Returns the rows written.
Private Function WriteRun(ByVal first As Object, ByVal repeats As Long, ByVal target As Object) As Long
    Dim block As Object
    If Not first.HasFormula Then
        WriteRun = 1
    ElseIf InArray(first) Then
        Set block = first.CurrentArray
        target.Range(block.Address).ClearContents
        target.Range(block.Address).FormulaArray = ArrayFormulaOf(block)
        WriteRun = block.Row + block.Rows.Count - first.Row
    Else
        target.Range(first.Address).Resize(repeats, 1).Formula = first.Resize(repeats, 1).Formula
        WriteRun = repeats
    End If
End Function

Public Function ArrayFormulaOf(ByVal block As Object) As String
    Dim entered As String
    entered = block.Cells(1, 1).FormulaArray
    If Left(entered, 1) = "{" Then entered = Mid(entered, 2, Len(entered) - 2)
    ArrayFormulaOf = entered
End Function

' LibreOffice has no HasArray, and shows an array formula in braces.
Public Function InArray(ByVal cell As Object) As Boolean
    InArray = Left(cell.Formula, 2) = "={"
    On Error GoTo Lacking
    InArray = cell.HasArray And Not Spills(cell)
Lacking:
    PassOnEscape Err.Number
End Function

Public Function Spills(ByVal cell As Object) As Boolean
    On Error GoTo Older
    Spills = cell.HasSpill
Older:
    PassOnEscape Err.Number
End Function

' Only Excel can run this. A pasted chart reads the source, until that name is taken out of its series.
Private Function CopiedCharts(ByVal sheet As Object, ByVal target As Object) As Boolean
    Dim i As Long, pasted As Object, series As Object
    On Error GoTo Failed
    If target.ChartObjects.Count > 0 Then target.ChartObjects.Delete
    For i = 1 To sheet.ChartObjects.Count
        sheet.ChartObjects(i).Copy
        target.Paste target.Range(sheet.ChartObjects(i).TopLeftCell.Address)
        Set pasted = target.ChartObjects(target.ChartObjects.Count)
        For Each series In pasted.Chart.SeriesCollection
            series.Formula = Replace(series.Formula, "[" & sheet.Parent.Name & "]", "")
        Next series
    Next i
    CopiedCharts = True
Failed:
End Function

' Pasted validation would read its lists from the source, so it is set up again.
Private Function CopiedLists(ByVal source As Object, ByVal book As Object) As Boolean
    Dim label As Variant, choices As String, area As Object
    On Error GoTo Failed
    For Each label In PynmaNames(source)
        If IsRangeName(source, label) Then choices = ListOf(source.Names.Item(label).RefersToRange) Else choices = ""
        ' A list is read with the local separator, and must be given with commas.
        If Left(choices, 1) <> "=" Then choices = Replace(choices, ";", ",")
        If choices <> "" Then
            Set area = book.Names.Item(label).RefersToRange
            area.Validation.Delete
            area.Validation.Add xlValidateList, xlValidAlertStop, xlBetween, choices
        End If
    Next label
    CopiedLists = True
Failed:
End Function

' Asking about a cell with no validation is an error.
Private Function ListOf(ByVal area As Object) As String
    On Error GoTo NoList
    If area.Cells(1, 1).Validation.Type = xlValidateList Then ListOf = area.Cells(1, 1).Validation.Formula1
NoList:
End Function
