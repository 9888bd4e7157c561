Attribute VB_Name = "NmaArguments"
' Turns what a cell passes (a range, an array or a number) into checked arrays of Doubles.
Option Explicit
Option Private Module

Public Const WRONG_SHAPE As Long = 5101   ' shown as #VALUE!
Public Const OUT_OF_RANGE As Long = 5102  ' shown as #NUM!
Public Const ESCAPE_PRESSED As Long = 18
Private Const OVERFLOWED As Long = 6
Private Const NO_SUCH_PROPERTY As Long = 423

Private lacksValue2 As Boolean
Private escaped As Boolean

Public Sub Require(ByVal condition As Boolean, ByVal fault As Long)
    If Not condition Then Err.Raise fault
End Sub

' Esc is an error like any other, so a handler that expects another must raise it again.
Public Sub PassOnEscape(ByVal fault As Long)
    If fault = ESCAPE_PRESSED Then Err.Raise ESCAPE_PRESSED
End Sub

' Whether Esc has spoiled a cell's function since this was last asked. A cell cannot raise it again.
Public Function NmaTakeEscape() As Boolean
    NmaTakeEscape = escaped
    escaped = False
End Function

Public Function CellError(ByVal fault As Long) As Variant
    If fault = ESCAPE_PRESSED Then escaped = True
    If fault = OUT_OF_RANGE Or fault = OVERFLOWED Then
        CellError = CVErr(2036)
    Else
        CellError = CVErr(2015)
    End If
End Function

' The contents of a range, or the argument itself if it is not one.
Public Function Contents(source As Variant) As Variant
    If IsObject(source) Then Contents = CellValues(source) Else Contents = source
End Function

Public Function CellValues(ByVal area As Object) As Variant
    Require area.Areas.Count = 1, WRONG_SHAPE
    CellValues = AreaValues(area)
End Function

' Value rounds cells formatted as currency to four places, but LibreOffice has no Value2.
Public Function AreaValues(ByVal area As Object) As Variant
    If Not lacksValue2 Then
        On Error GoTo Lacking
        AreaValues = area.Value2
        Exit Function
    End If
Lacking:
    PassOnEscape Err.Number
    lacksValue2 = lacksValue2 Or Err.Number = NO_SUCH_PROPERTY
    AreaValues = area.Value
End Function

Public Function IsNumber(value As Variant) As Boolean
    IsNumber = VarType(value) >= vbInteger And VarType(value) <= vbDouble
End Function

' Fills grid(1 To rows, 1 To columns). A list with one dimension is a row.
Public Sub ReadGrid(source As Variant, grid() As Double)
    Dim values As Variant, top As Long, first As Long, r As Long, c As Long
    values = Contents(source)
    Select Case Dimensions(values)
    Case 0
        Require IsNumber(values), WRONG_SHAPE
        ReDim grid(1 To 1, 1 To 1)
        grid(1, 1) = values
    Case 1
        first = LBound(values) - 1
        ReDim grid(1 To 1, 1 To UBound(values) - first)
        For c = 1 To UBound(grid, 2)
            Require IsNumber(values(first + c)), WRONG_SHAPE
            grid(1, c) = values(first + c)
        Next c
    Case Else
        top = LBound(values, 1) - 1
        first = LBound(values, 2) - 1
        ReDim grid(1 To UBound(values, 1) - top, 1 To UBound(values, 2) - first)
        For c = 1 To UBound(grid, 2)
            For r = 1 To UBound(grid, 1)
                If VarType(values(top + r, first + c)) <> vbDouble Then
                    Require IsNumber(values(top + r, first + c)), WRONG_SHAPE
                End If
                grid(r, c) = values(top + r, first + c)
            Next r
        Next c
    End Select
End Sub

' Fills list(1 To count) from one row or one column, and returns whether it was a column.
Public Function ReadList(source As Variant, list() As Double) As Boolean
    Dim grid() As Double, i As Long, isColumn As Boolean
    ReadGrid source, grid
    isColumn = UBound(grid, 1) > 1
    Require UBound(grid, 2) = 1 Or Not isColumn, WRONG_SHAPE
    ReDim list(1 To UBound(grid, 1) * UBound(grid, 2))
    For i = 1 To UBound(list)
        If isColumn Then list(i) = grid(i, 1) Else list(i) = grid(1, i)
    Next i
    ReadList = isColumn
End Function

Public Function ReadNumber(source As Variant) As Double
    Dim list() As Double
    ReadList source, list
    Require UBound(list) = 1, WRONG_SHAPE
    ReadNumber = list(1)
End Function

' A list as a cell's result: a number, a column or a row.
Public Function AsResult(list() As Double, ByVal isColumn As Boolean) As Variant
    Dim grid() As Double, i As Long
    If UBound(list) = 1 Then
        AsResult = list(1)
        Exit Function
    End If
    If isColumn Then
        ReDim grid(1 To UBound(list), 1 To 1)
        For i = 1 To UBound(list)
            grid(i, 1) = list(i)
        Next i
    Else
        ReDim grid(1 To 1, 1 To UBound(list))
        For i = 1 To UBound(list)
            grid(1, i) = list(i)
        Next i
    End If
    AsResult = grid
End Function

Private Function Dimensions(values As Variant) As Long
    If Not IsArray(values) Then Exit Function
    Dimensions = 1
    On Error GoTo Counted
    If UBound(values, 2) >= LBound(values, 2) Then Dimensions = 2
Counted:
    PassOnEscape Err.Number
End Function
