Attribute VB_Name = "NmaMacros"
' The macros that users run. They hold the dialogs; the work is done in the other modules.
Option Explicit

Public Sub NMA_RUN_PSA()
Attribute NMA_RUN_PSA.VB_Description = "Steps through the iterations and collects the chosen output cells."
    If ActiveWorkbook Is Nothing Then Exit Sub
    If Not HasName(ActiveWorkbook, PSA_OUTPUTS) Then NMA_CHOOSE_OUTPUTS
    If HasName(ActiveWorkbook, PSA_OUTPUTS) Then MsgBox RunPsa(ActiveWorkbook), vbOKOnly, "pynma"
End Sub

Public Sub NMA_RUN_SCENARIOS()
Attribute NMA_RUN_SCENARIOS.VB_Description = "Runs the economic model's scenarios, one-way analysis and tests again."
    If Not ActiveWorkbook Is Nothing Then MsgBox RunScenarios(ActiveWorkbook), vbOKOnly, "pynma"
End Sub

Public Sub NMA_CHOOSE_OUTPUTS()
Attribute NMA_CHOOSE_OUTPUTS.VB_Description = "Chooses the cells that NMA_RUN_PSA collects."
    Dim book As Object, chosen As Object
    Set book = ActiveWorkbook
    If book Is Nothing Then Exit Sub
    If HasName(book, PSA_RESULTS) Then
        MsgBox "This workbook's formulas read its PSA results, so its outputs are fixed.", vbOKOnly, "pynma"
        Exit Sub
    End If
    ' Cancel returns False, which cannot be Set.
    On Error Resume Next
    Set chosen = Application.InputBox("Select the cells to collect at each iteration, such as costs and QALYs.", _
        "pynma", Type:=8)
    On Error GoTo 0
    If Not chosen Is Nothing Then book.Names.Add PSA_OUTPUTS, chosen
End Sub

Public Sub NMA_SELFTEST()
Attribute NMA_SELFTEST.VB_Description = "Checks the NMA functions against known answers."
    MsgBox SelfTestReport(), vbOKOnly, "pynma"
End Sub
