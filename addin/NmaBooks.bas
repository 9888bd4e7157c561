Attribute VB_Name = "NmaBooks"
' Looking things up in a workbook, and holding Excel still while a macro works.
Option Explicit
Option Private Module

Public Const REFUSED As Long = 5103

Private earlierCalculation As Long
Private earlierUpdating As Boolean
Private earlierEvents As Boolean
Private earlierAlerts As Boolean
Private holding As Boolean

Public Sub Refuse(ByVal reason As String)
    Err.Raise REFUSED, "pynma", reason
End Sub

Public Function Explanation(ByVal fault As Long, ByVal description As String) As String
    If fault = ESCAPE_PRESSED Then Explanation = "You pressed Esc." Else Explanation = description
End Function

Public Function HasName(ByVal book As Object, ByVal wanted As String) As Boolean
    On Error GoTo Absent
    HasName = book.Names.Item(wanted).Name <> ""
Absent:
    PassOnEscape Err.Number
End Function

Public Function HasSheet(ByVal book As Object, ByVal wanted As String) As Boolean
    Dim i As Long
    For i = 1 To book.Sheets.Count
        If LCase(book.Sheets(i).Name) = LCase(wanted) Then HasSheet = True
    Next i
End Function

Public Function NamedCells(ByVal book As Object, ByVal wanted As String) As Object
    If Not HasName(book, wanted) Then Refuse "This workbook has no name " & wanted & "."
    If InStr(book.Names.Item(wanted).RefersTo, "#REF") > 0 Then
        Refuse "The name " & wanted & " points at cells that were deleted. Repair or delete it in the Name Manager."
    End If
    Set NamedCells = book.Names.Item(wanted).RefersToRange
End Function

Public Function EndsWith(ByVal whole As String, ByVal ending As String) As Boolean
    EndsWith = LCase(Right(whole, Len(ending))) = LCase(ending)
End Function

' Stops drawing, events and alerts, and turns Esc into an error that can be handled.
Public Sub HoldExcel()
    earlierCalculation = Application.Calculation
    earlierUpdating = Application.ScreenUpdating
    earlierEvents = Application.EnableEvents
    earlierAlerts = Application.DisplayAlerts
    holding = True
    Application.ScreenUpdating = False
    Application.EnableEvents = False
    Application.DisplayAlerts = False
    Application.EnableCancelKey = xlErrorHandler
End Sub

' Only what a change affects is recalculated. Application.Calculate redoes every cell in LibreOffice.
Public Sub CalculateOnChange()
    If Application.Calculation = xlCalculationManual Then Application.Calculation = xlCalculationAutomatic
End Sub

Public Sub ReleaseExcel()
    If Not holding Then Exit Sub
    holding = False
    Application.Calculation = earlierCalculation
    Application.Calculate
    Application.ScreenUpdating = earlierUpdating
    Application.EnableEvents = earlierEvents
    Application.DisplayAlerts = earlierAlerts
    Application.StatusBar = False
    Application.EnableCancelKey = xlInterrupt
End Sub

' Through Formula, a formula that spills would stop doing so. Only Excel 365 and later have Formula2.
Public Function FormulaOf(ByVal cell As Object) As String
    FormulaOf = cell.Formula
    On Error GoTo Older
    FormulaOf = cell.Formula2
Older:
    PassOnEscape Err.Number
End Function

Public Sub SetFormula(ByVal cell As Object, ByVal text As String)
    On Error GoTo Older
    cell.Formula2 = text
    Exit Sub
Older:
    cell.Formula = text
End Sub

' What a range gives for its values or formulas, as a grid even if it is one cell.
Public Function AsGrid(values As Variant) As Variant
    Dim grid(1 To 1, 1 To 1) As Variant
    If IsArray(values) Then
        AsGrid = values
    Else
        grid(1, 1) = values
        AsGrid = grid
    End If
End Function
