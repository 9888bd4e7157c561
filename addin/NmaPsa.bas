Attribute VB_Name = "NmaPsa"
' Probabilistic sensitivity analysis: steps every *nma_iteration cell from 1 to *nma_iterations,
' and collects the cells named nma_psa_outputs. The results fill the range named nma_psa_results
' if the workbook has one, and a new sheet otherwise. The economic model's runs are stepped through
' in the same way.
Option Explicit
Option Private Module

Public Const PSA_OUTPUTS As String = "nma_psa_outputs"
Public Const PSA_RESULTS As String = "nma_psa_results"
' The economic model has wider ranges beside those, with what its EVPPI needs.
Private Const ALL_OUTPUTS As String = "nma_psa_all_outputs"
Private Const ALL_RESULTS As String = "nma_psa_all_results"
Private Const RUN_COUNTER As String = "cea_run"
Private Const COUNTER As String = "nma_iteration"
Private Const FIRST_ROW As Long = 7

Private ownCheck As String

' Returns what happened, in words. The workbook's inputs are put back however it ends.
Public Function RunPsa(ByVal book As Object) As String
    If HasName(book, ALL_OUTPUTS) Then
        RunPsa = StepThrough(book, False, ALL_OUTPUTS, ALL_RESULTS)
    Else
        RunPsa = StepThrough(book, False, PSA_OUTPUTS, PSA_RESULTS)
    End If
End Function

' Every scenario, one-way value and test of the economic model, at iteration 0.
Public Function RunScenarios(ByVal book As Object) As String
    If HasName(book, RUN_COUNTER) Then
        RunScenarios = StepThrough(book, True, RUN_COUNTER & "_outputs", RUN_COUNTER & "_results")
    Else
        RunScenarios = "This workbook has no scenarios to run. Write one with pynma cea."
    End If
End Function

Private Function StepThrough(ByVal book As Object, ByVal runs As Boolean, ByVal outputsName As String, _
        ByVal resultsName As String) As String
    Dim counters As New Collection, stepped As New Collection, earlier As New Collection, outputs As Object
    Dim results() As Variant, steps As Long, size As Long, faults As Long, i As Long, report As String
    On Error GoTo Failed
    steps = FindCounters(book, counters)
    If runs Then
        steps = NamedCells(book, resultsName).Rows.Count
        counters.Add NamedCells(book, RUN_COUNTER)
    End If
    Set outputs = NamedCells(book, outputsName)
    For i = 1 To outputs.Areas.Count
        size = size + outputs.Areas(i).Cells.Count
    Next i
    CheckRoom book, resultsName, steps, size
    ReDim results(1 To steps)
    For i = 1 To counters.Count
        earlier.Add FormulaOf(counters.Item(i))
    Next i
    FindOwnFunctions book
    HoldExcel
    CalculateOnChange
    For i = 1 To counters.Count
        If runs And i < counters.Count Then counters.Item(i).Value = 0 Else stepped.Add counters.Item(i)
    Next i
    ' LibreOffice passes no change through an array formula that it has not yet calculated.
    Application.Calculate
    faults = Collect(stepped, IIf(runs, 0, 1), outputs, size, outputsName = ALL_OUTPUTS, results)
    ' Otherwise each result that is stored recalculates the summaries. ReleaseExcel does that once.
    Application.Calculation = xlCalculationManual
    report = steps & IIf(runs, " runs", " iterations") & " are on the sheet '" & Store(book, resultsName, outputs, results) & "'."
    If faults > 0 Then report = report & " " & faults & " of the results are not numbers, and show as #N/A."
    GoTo Restore
Failed:
    report = IIf(runs, "The runs", "The PSA") & " stopped. " & Explanation(Err.Number, Err.Description)
    Resume Restore
Restore:
    On Error Resume Next
    ' A second Esc must not cut the restoring short.
    If earlier.Count > 0 Then Application.EnableCancelKey = xlDisabled
    For i = 1 To earlier.Count
        SetFormula counters.Item(i), earlier.Item(i)
    Next i
    ReleaseExcel
    StepThrough = report
End Function

' Fills counters with the iteration cells, and returns the most iterations that all of them have.
Private Function FindCounters(ByVal book As Object, ByVal counters As Collection) As Long
    Dim i As Long, found As String, stored As Variant, fewest As Long
    For i = 1 To book.Names.Count
        found = book.Names.Item(i).Name
        ' Copying a sheet leaves names like Sheet!nma_iteration, which have no draws of their own.
        If EndsWith(found, COUNTER) And InStr(found, "!") = 0 Then
            ' A cell that follows another counter is left to do so.
            If InStr(LCase(NamedCells(book, found).Formula), COUNTER) = 0 Then counters.Add NamedCells(book, found)
            stored = CellValues(NamedCells(book, found & "s"))
            If Not IsNumber(stored) Then stored = 0
            If stored < 1 Then Refuse found & "s must hold the number of stored iterations."
            If fewest = 0 Or stored < fewest Then fewest = stored
        End If
    Next i
    If counters.Count = 0 Then Refuse "This workbook has no name " & COUNTER & ". Import pynma curves first."
    FindCounters = fewest
End Function

Private Sub CheckRoom(ByVal book As Object, ByVal resultsName As String, ByVal iterations As Long, ByVal outputs As Long)
    Dim target As Object
    If HasName(book, resultsName) Then
        Set target = NamedCells(book, resultsName)
        If target.Rows.Count <> iterations Or target.Columns.Count <> outputs Then
            Refuse resultsName & " must have " & iterations & " rows and " & outputs & " columns."
        End If
    ElseIf outputs > 16383 Then
        Refuse "A sheet has no room for " & outputs & " outputs. Choose fewer cells."
    ElseIf book.ProtectStructure Then
        Refuse "The results need a new sheet. Unprotect the workbook first."
    End If
End Sub

' Fills results with a row for each step, and returns how many values are not numbers.
Private Function Collect(ByVal counters As Collection, ByVal first As Long, ByVal outputs As Object, _
        ByVal size As Long, ByVal counted As Boolean, results() As Variant) As Long
    Dim at As Long, faults As Long, row As Variant, cell As Object, whole As Boolean
    For at = 1 To UBound(results)
        For Each cell In counters
            cell.Value = first + at - 1
        Next cell
        ' The economic model's last output counts the numbers before it, which spares a look at each.
        If counted Then
            row = AreaValues(outputs)
            whole = row(1, size) = size - 1
        End If
        If Not whole Then row = CheckedRow(outputs, size, faults)
        StopIfEscaped
        results(at) = row
        If at Mod 10 = 0 Then Application.StatusBar = "pynma: " & at & " of " & UBound(results) & ". Esc stops it."
    Next at
    Collect = faults
End Function

' An .xlsm has its own copy of the functions, and Esc in one of those is known only there.
Private Sub FindOwnFunctions(ByVal book As Object)
    NmaTakeEscape
    ownCheck = ""
    If book.Name = ThisWorkbook.Name Then Exit Sub
    On Error GoTo Lacking
    ownCheck = "'" & Replace(book.Name, "'", "''") & "'!NmaTakeEscape"
    Application.Run ownCheck
    Exit Sub
Lacking:
    ownCheck = ""
End Sub

Private Sub StopIfEscaped()
    If NmaTakeEscape() Then Err.Raise ESCAPE_PRESSED
    If ownCheck <> "" Then
        If Application.Run(ownCheck) Then Err.Raise ESCAPE_PRESSED
    End If
End Sub

Private Function CheckedRow(ByVal outputs As Object, ByVal size As Long, faults As Long) As Variant
    Dim row() As Variant, values As Variant, a As Long, r As Long, c As Long, filled As Long
    ReDim row(1 To 1, 1 To size)
    For a = 1 To outputs.Areas.Count
        values = ValuesOf(outputs.Areas(a))
        For r = 1 To UBound(values, 1)
            For c = 1 To UBound(values, 2)
                filled = filled + 1
                If IsNumber(values(r, c)) Then
                    row(1, filled) = values(r, c)
                Else
                    ' An error spoils the summaries, where a blank or a text would be skipped.
                    row(1, filled) = "=NA()"
                    faults = faults + 1
                End If
            Next c
        Next r
    Next a
    CheckedRow = row
End Function

' Writes the results and returns the name of their sheet.
Private Function Store(ByVal book As Object, ByVal resultsName As String, ByVal outputs As Object, _
        results() As Variant) As String
    Dim target As Object, at As Long
    If HasName(book, resultsName) Then
        Set target = NamedCells(book, resultsName)
    Else
        Set target = NewResults(book, outputs, UBound(results))
    End If
    ' Half a PSA must not stand beside half of the last one.
    Application.EnableCancelKey = xlDisabled
    For at = 1 To UBound(results)
        target.Rows(at).Formula = results(at)
    Next at
    Store = target.Worksheet.Name
End Function

' Adds a sheet with headings and summaries, and returns the cells that the results go in.
Private Function NewResults(ByVal book As Object, ByVal outputs As Object, ByVal iterations As Long) As Object
    Dim sheet As Object, cell As Object, runs As Long, a As Long, i As Long, c As Long, span As String
    Dim numbers() As Variant, labels As Variant, summaries As Variant
    labels = Array("Mean", "SD", "2.5%", "97.5%")
    summaries = Array("=AVERAGE(@)", "=STDEV(@)", "=PERCENTILE(@,0.025)", "=PERCENTILE(@,0.975)")
    Do
        runs = runs + 1
    Loop While HasSheet(book, "PSA run " & runs)
    Set sheet = book.Worksheets.Add(, book.Sheets(book.Sheets.Count))
    sheet.Name = "PSA run " & runs
    sheet.Rows(1).NumberFormat = "@"
    sheet.Range("A2:A5").NumberFormat = "@"
    sheet.Cells(1, 1).Value = "Output"
    sheet.Cells(FIRST_ROW - 1, 1).Value = "Iteration"
    c = 1
    For a = 1 To outputs.Areas.Count
        For Each cell In outputs.Areas(a).Cells
            c = c + 1
            sheet.Cells(1, c).Value = cell.Worksheet.Name & "!" & cell.Address(False, False)
            span = sheet.Cells(FIRST_ROW, c).Resize(iterations, 1).Address(False, False)
            For i = 0 To 3
                sheet.Cells(2 + i, 1).Value = labels(i)
                sheet.Cells(2 + i, c).Formula = Replace(summaries(i), "@", span)
            Next i
        Next cell
    Next a
    ReDim numbers(1 To iterations, 1 To 1)
    For i = 1 To iterations
        numbers(i, 1) = i
    Next i
    sheet.Cells(FIRST_ROW, 1).Resize(iterations, 1).Value = numbers
    sheet.Rows(1).Font.Bold = True
    sheet.Range("A1:A6").Font.Bold = True
    sheet.Cells(1, 1).Resize(1, c).ColumnWidth = 18
    Set NewResults = sheet.Cells(FIRST_ROW, 2).Resize(iterations, c - 1)
End Function

' The cells' values. LibreOffice reads an error as 0, so the cells behind zeros are counted.
Private Function ValuesOf(ByVal area As Object) As Variant
    Dim values As Variant, value As Variant, doubtful As Boolean, r As Long, c As Long
    values = AsGrid(AreaValues(area))
    For Each value In values
        If IsNumber(value) Then doubtful = doubtful Or value = 0
    Next value
    If doubtful Then doubtful = Application.WorksheetFunction.Count(area) < UBound(values, 1) * UBound(values, 2)
    If doubtful Then
        For r = 1 To UBound(values, 1)
            For c = 1 To UBound(values, 2)
                If Application.WorksheetFunction.Count(area.Cells(r, c)) = 0 Then values(r, c) = Empty
            Next c
        Next r
    End If
    ValuesOf = values
End Function
