Attribute VB_Name = "NmaInputs"
' Carries the user's own formulas and pasted tables in the input cells across a refresh.
Option Explicit
Option Private Module

Private Const INPUT_STYLE As String = "pynma input"

' Collects (name, row, column, formula, rows, columns, is an array) for each input that the user
' linked to the model, and for each cell of a table that the user pasted where the source has none.
Public Sub KeepInputs(ByVal source As Object, ByVal book As Object, ByVal unsettled As Collection, ByVal kept As Collection)
    Dim label As Variant, fresh As Object, found As New Collection, entry As Variant
    For Each label In PynmaNames(source)
        If IsSharedRange(source, book, label) Then
            Set fresh = source.Names.Item(label).RefersToRange
            If fresh.Cells(1, 1).Style.Name = INPUT_STYLE Then KeepCells label, fresh, book.Names.Item(label).RefersToRange, found
        End If
    Next label
    For Each entry In found
        kept.Add Array(entry(0), entry(1), entry(2), Relocated(source, book, entry(3), unsettled, entry(0)), entry(4), entry(5), entry(6))
    Next entry
End Sub

Private Sub KeepCells(ByVal label As String, ByVal fresh As Object, ByVal present As Object, ByVal kept As Collection)
    Dim entered As Variant, r As Long, c As Long, pastedInto As Boolean, cell As Object, block As Object
    entered = AsGrid(present.Formula)
    pastedInto = fresh.Cells.Count > 1 And AllBlank(AsGrid(fresh.Formula))
    If AllBlank(entered) And Not Spills(present.Cells(1, 1)) Then Exit Sub
    For r = 1 To UBound(entered, 1)
        For c = 1 To UBound(entered, 2)
            If r > fresh.Rows.Count Or c > fresh.Columns.Count Then Exit For
            Set cell = present.Cells(r, c)
            Set block = BlockOf(cell)
            If Not block Is Nothing Then
                KeepBlock label, fresh, present, cell, block, kept
            ElseIf Left(entered(r, c), 1) = "=" Then
                If cell.HasFormula And cell.FormulaR1C1 <> fresh.Cells(r, c).FormulaR1C1 Then kept.Add Array(label, r, c, FormulaOf(cell), 1, 1, False)
            ElseIf pastedInto And entered(r, c) <> "" Then
                kept.Add Array(label, r, c, entered(r, c), 1, 1, False)
            End If
        Next c
    Next r
End Sub

Private Function AllBlank(formulas As Variant) As Boolean
    Dim formula As Variant
    For Each formula In formulas
        If formula <> "" Then Exit Function
    Next formula
    AllBlank = True
End Function

' One formula fills the block, so it is kept once, from the block's first cell.
Private Sub KeepBlock(ByVal label As String, ByVal fresh As Object, ByVal present As Object, ByVal cell As Object, _
        ByVal block As Object, ByVal kept As Collection)
    Dim r As Long, c As Long, text As String
    r = block.Row - present.Row
    c = block.Column - present.Column
    If r < 0 Or c < 0 Or r + block.Rows.Count > fresh.Rows.Count Or c + block.Columns.Count > fresh.Columns.Count Then
        Refuse "Your formula in " & block.Worksheet.Name & "!" & block.Address(False, False) & " does not fit within " & label _
            & ", which will have " & fresh.Rows.Count & " rows and " & fresh.Columns.Count & " columns. Make it fit, or delete it, and import again."
    End If
    If block.Row <> cell.Row Or block.Column <> cell.Column Then Exit Sub
    If InArray(cell) Then text = ArrayFormulaOf(block) Else text = FormulaOf(cell)
    kept.Add Array(label, r + 1, c + 1, text, block.Rows.Count, block.Columns.Count, InArray(cell))
End Sub

' The cells that an array formula or a spill fills, if this is one of them.
Private Function BlockOf(ByVal cell As Object) As Object
    If Spills(cell) Then
        Set BlockOf = cell.SpillParent.SpillingToRange
    ElseIf InArray(cell) Then
        Set BlockOf = cell.CurrentArray
    End If
End Function

Public Sub RestoreInputs(ByVal book As Object, ByVal kept As Collection)
    Dim entry As Variant, block As Object
    For Each entry In kept
        Set block = book.Names.Item(entry(0)).RefersToRange.Cells(entry(1), entry(2)).Resize(entry(4), entry(5))
        ' A cell formatted as text would hold a formula as text, and a filled one would block a spill.
        If block.Cells(1, 1).NumberFormat = "@" Then block.NumberFormat = "General"
        block.ClearContents
        If entry(6) Then block.FormulaArray = entry(3) Else SetFormula block.Cells(1, 1), entry(3)
    Next entry
End Sub
