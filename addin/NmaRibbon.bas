Attribute VB_Name = "NmaRibbon"
' The ribbon's callbacks, and the functions that call Python. Each does no more
' than hand over. RunPython and XLPy are xlwings' own, added when the add-in is built.
Option Explicit

Public Sub NmaOnBuild(control As Object)
    If Not ActiveWorkbook Is Nothing Then AskProject ActiveWorkbook, "build"
End Sub

Public Sub NmaOnRefresh(control As Object)
    If Not ActiveWorkbook Is Nothing Then AskProject ActiveWorkbook, "refresh"
End Sub

Public Sub NmaOnImport(control As Object)
    Dim path As Variant
    If ActiveWorkbook Is Nothing Then Exit Sub
    ' Excel for Mac takes no file filter.
    path = Application.GetOpenFilename()
    If VarType(path) = vbString Then MsgBox ImportCurves(ActiveWorkbook, path, True), vbOKOnly, "pynma"
End Sub

Public Sub NmaOnChooseOutputs(control As Object)
    NMA_CHOOSE_OUTPUTS
End Sub

Public Sub NmaOnRunPsa(control As Object)
    NMA_RUN_PSA
End Sub

Public Sub NmaOnRunScenarios(control As Object)
    NMA_RUN_SCENARIOS
End Sub

Public Sub NmaOnSelfTest(control As Object)
    NMA_SELFTEST
End Sub

' The button's tag names the action in pynma.cli.ribbon.buttons.
Public Sub NmaOnPython(control As Object)
    If ActiveWorkbook Is Nothing Then Exit Sub
    RunPython "from pynma.cli.ribbon.buttons import press; press('" & control.Tag & "')"
End Sub

Public Function NMA_PREDICT(fit As Variant, what As Variant, times As Variant, Optional options As Variant) As Variant
Attribute NMA_PREDICT.VB_Description = "Exact posterior means, SDs and limits from a saved fit. Needs Python and Windows."
    If IsMissing(options) Then options = ""
    NMA_PREDICT = FromPython("NMA_PREDICT", fit, what, times, options)
End Function

Public Function NMA_DRAWS(fit As Variant, what As Variant, times As Variant, Optional options As Variant) As Variant
Attribute NMA_DRAWS.VB_Description = "Every posterior draw of a prediction, one row a draw. Needs Python and Windows."
    If IsMissing(options) Then options = ""
    NMA_DRAWS = FromPython("NMA_DRAWS", fit, what, times, options)
End Function

Public Function NMA_SUMMARY(fit As Variant) As Variant
Attribute NMA_SUMMARY.VB_Description = "The parameters of a saved fit, with their convergence. Needs Python and Windows."
    NMA_SUMMARY = FromPython("NMA_SUMMARY", fit, "", "", "")
End Function

Public Function NMA_LOOIC(fit As Variant) As Variant
Attribute NMA_LOOIC.VB_Description = "The LOOIC of a saved fit, by study and in total. Needs Python and Windows."
    NMA_LOOIC = FromPython("NMA_LOOIC", fit, "", "", "")
End Function

Private Function FromPython(ByVal called As String, fit As Variant, what As Variant, times As Variant, _
        options As Variant) As Variant
    On Error GoTo Failed
    #If Mac Then
        FromPython = "Error: xlwings has Python functions on Windows only."
    #Else
        FromPython = XLPy.CallUDF("pynma.cli.ribbon.functions", "answer", _
            Array(called, Application.Caller.Worksheet.Parent.Path, fit, what, times, options), _
            ActiveWorkbook, Application.Caller)
    #End If
    Exit Function
Failed:
    If Err.Number = ESCAPE_PRESSED Then FromPython = CellError(Err.Number) Else FromPython = "Error: " & Err.Description
End Function
