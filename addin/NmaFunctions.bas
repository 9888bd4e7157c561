Attribute VB_Name = "NmaFunctions"
' The spreadsheet functions. coef holds the n - 1 inverse-softmax coefficients and eta is the linear
' predictor. A wrong size, a blank or a text gives #VALUE!; an impossible number gives #NUM!.
Option Explicit

Public Function NMA_SURVIVAL(coef As Variant, eta As Variant, ibasis As Variant) As Variant
Attribute NMA_SURVIVAL.VB_Description = "Survival at the time of each row of an I-spline basis."
    Dim values() As Double, i As Long
    On Error GoTo Failed
    Combine coef, eta, ibasis, values
    For i = 1 To UBound(values)
        values(i) = Exp(-values(i))
    Next i
    NMA_SURVIVAL = AsResult(values, True)
    Exit Function
Failed:
    NMA_SURVIVAL = CellError(Err.Number)
End Function

Public Function NMA_CUMHAZ(coef As Variant, eta As Variant, ibasis As Variant) As Variant
Attribute NMA_CUMHAZ.VB_Description = "Cumulative hazard at the time of each row of an I-spline basis."
    Dim values() As Double
    On Error GoTo Failed
    Combine coef, eta, ibasis, values
    NMA_CUMHAZ = AsResult(values, True)
    Exit Function
Failed:
    NMA_CUMHAZ = CellError(Err.Number)
End Function

Public Function NMA_HAZARD(coef As Variant, eta As Variant, mbasis As Variant) As Variant
Attribute NMA_HAZARD.VB_Description = "Hazard at the time of each row of an M-spline basis."
    ' The same weighted sum, over the other basis.
    NMA_HAZARD = NMA_CUMHAZ(coef, eta, mbasis)
End Function

Public Function NMA_TRANSITION(coef As Variant, eta As Variant, ibasis As Variant) As Variant
Attribute NMA_TRANSITION.VB_Description = "Probability of the event between each row of an I-spline basis and the row before. The first row counts from time 0, so give the whole grid."
    Dim values() As Double, i As Long, previous As Double, rise As Double
    On Error GoTo Failed
    Combine coef, eta, ibasis, values
    For i = 1 To UBound(values)
        rise = values(i) - previous
        ' A fall beyond rounding means that the times are out of order, or the basis is the wrong one.
        If rise < -0.000000001 * previous Then Err.Raise OUT_OF_RANGE
        previous = values(i)
        If rise > 0 Then values(i) = 1 - Exp(-rise) Else values(i) = 0
    Next i
    NMA_TRANSITION = AsResult(values, True)
    Exit Function
Failed:
    NMA_TRANSITION = CellError(Err.Number)
End Function

Public Function NMA_IBASIS(times As Variant, knots As Variant, Optional degree As Variant) As Variant
Attribute NMA_IBASIS.VB_Description = "I-spline basis, one row for each time. Knots include both boundaries. The degree is 3 unless given."
    On Error GoTo Failed
    If IsMissing(degree) Then degree = 3
    NMA_IBASIS = BasisGrid(times, knots, ReadDegree(degree), True)
    Exit Function
Failed:
    NMA_IBASIS = CellError(Err.Number)
End Function

Public Function NMA_MBASIS(times As Variant, knots As Variant, Optional degree As Variant) As Variant
Attribute NMA_MBASIS.VB_Description = "M-spline basis, one row for each time. Knots include both boundaries. The degree is 3 unless given."
    On Error GoTo Failed
    If IsMissing(degree) Then degree = 3
    NMA_MBASIS = BasisGrid(times, knots, ReadDegree(degree), False)
    Exit Function
Failed:
    NMA_MBASIS = CellError(Err.Number)
End Function

Public Function NMA_RMST(coef As Variant, eta As Variant, knots As Variant, horizon As Variant, _
        Optional discount_rate As Variant, Optional degree As Variant) As Variant
Attribute NMA_RMST.VB_Description = "Restricted mean survival time. The discount rate is continuous, for one unit of time: LN(1.035)/12 for 3.5% a year in months."
    Dim z() As Double, weights() As Double, values() As Double, power As Long, rate As Double
    Dim isColumn As Boolean, i As Long
    On Error GoTo Failed
    If IsMissing(degree) Then power = 3 Else power = ReadDegree(degree)
    If Not IsMissing(discount_rate) Then rate = ReadNumber(discount_rate)
    ReadKnots knots, z
    ReadWeights coef, eta, UBound(z) - 1 + power, weights
    isColumn = ReadList(horizon, values)
    For i = 1 To UBound(values)
        Require values(i) >= 0 And rate >= 0, OUT_OF_RANGE
        values(i) = RestrictedMean(z, power, weights, values(i), rate)
    Next i
    NMA_RMST = AsResult(values, isColumn)
    Exit Function
Failed:
    NMA_RMST = CellError(Err.Number)
End Function

Public Function NMA_QUANTILE(p As Variant, coef As Variant, eta As Variant, knots As Variant, _
        Optional degree As Variant) As Variant
Attribute NMA_QUANTILE.VB_Description = "Time by which a share p has had the event. 0.5 gives the median."
    Dim z() As Double, weights() As Double, values() As Double, power As Long
    Dim isColumn As Boolean, i As Long
    On Error GoTo Failed
    If IsMissing(degree) Then power = 3 Else power = ReadDegree(degree)
    ReadKnots knots, z
    ReadWeights coef, eta, UBound(z) - 1 + power, weights
    isColumn = ReadList(p, values)
    For i = 1 To UBound(values)
        Require values(i) > 0 And values(i) < 1, OUT_OF_RANGE
        values(i) = TimeReaching(z, power, weights, -Log(1 - values(i)))
    Next i
    NMA_QUANTILE = AsResult(values, isColumn)
    Exit Function
Failed:
    NMA_QUANTILE = CellError(Err.Number)
End Function

Public Function NMA_SOFTMAX(coef As Variant) As Variant
Attribute NMA_SOFTMAX.VB_Description = "The n spline coefficients, summing to 1, from the n - 1 inverse-softmax coefficients."
    Dim alpha() As Double, isColumn As Boolean
    On Error GoTo Failed
    isColumn = ReadSoftmax(coef, alpha)
    NMA_SOFTMAX = AsResult(alpha, isColumn)
    Exit Function
Failed:
    NMA_SOFTMAX = CellError(Err.Number)
End Function

' A variable that the earlier ones determine gets a column of zeros.
Public Function NMA_CHOLESKY(cov As Variant) As Variant
Attribute NMA_CHOLESKY.VB_Description = "Lower Cholesky factor of a covariance matrix."
    Const ROUNDING As Double = 0.000000000001
    Dim a() As Double, lower() As Double, i As Long, j As Long, k As Long, rest As Double, unit As Double
    On Error GoTo Failed
    ReadGrid cov, a
    Require UBound(a, 1) = UBound(a, 2), WRONG_SHAPE
    ReDim lower(1 To UBound(a, 1), 1 To UBound(a, 1))
    For j = 1 To UBound(a, 1)
        For i = j To UBound(a, 1)
            unit = Sqr(Abs(a(i, i) * a(j, j)))
            Require Abs(a(i, j) - a(j, i)) <= 0.00000001 * unit, OUT_OF_RANGE
            rest = a(i, j)
            For k = 1 To j - 1
                rest = rest - lower(i, k) * lower(j, k)
            Next k
            If i = j And rest > ROUNDING * unit Then
                lower(j, j) = Sqr(rest)
            ElseIf lower(j, j) > 0 Then
                lower(i, j) = rest / lower(j, j)
            Else
                Require Abs(rest) <= Sqr(ROUNDING) * unit, OUT_OF_RANGE
            End If
        Next i
    Next j
    NMA_CHOLESKY = lower
    Exit Function
Failed:
    NMA_CHOLESKY = CellError(Err.Number)
End Function

Public Function NMA_MVN(mean As Variant, chol As Variant, z As Variant) As Variant
Attribute NMA_MVN.VB_Description = "A multivariate normal draw: the mean plus the lower Cholesky factor times standard normals."
    Dim values() As Double, factor() As Double, normals() As Double, i As Long, j As Long
    Dim isColumn As Boolean, hasAbove As Boolean, hasBelow As Boolean
    On Error GoTo Failed
    isColumn = ReadList(mean, values)
    ReadList z, normals
    ReadGrid chol, factor
    Require UBound(factor, 1) = UBound(values) And UBound(factor, 2) = UBound(normals), WRONG_SHAPE
    For i = 1 To UBound(values)
        For j = 1 To UBound(normals)
            If factor(i, j) <> 0 Then
                values(i) = values(i) + factor(i, j) * normals(j)
                If j > i Then hasAbove = True
                If j < i Then hasBelow = True
            End If
        Next j
    Next i
    ' An upper factor, such as R's chol() gives, would sample from the wrong covariance.
    Require hasBelow Or Not hasAbove, OUT_OF_RANGE
    NMA_MVN = AsResult(values, isColumn)
    Exit Function
Failed:
    NMA_MVN = CellError(Err.Number)
End Function

' A defined name hides a function of the same name, and a pynma workbook defines nma_survival,
' nma_hazard, nma_transition, nma_ibasis and nma_mbasis. Cells in such a workbook call these instead.

Public Function PYNMA_SURVIVAL(coef As Variant, eta As Variant, ibasis As Variant) As Variant
Attribute PYNMA_SURVIVAL.VB_Description = "The same as NMA_SURVIVAL, for a workbook in which the name nma_survival hides that function."
    PYNMA_SURVIVAL = NMA_SURVIVAL(coef, eta, ibasis)
End Function

Public Function PYNMA_HAZARD(coef As Variant, eta As Variant, mbasis As Variant) As Variant
Attribute PYNMA_HAZARD.VB_Description = "The same as NMA_HAZARD, for a workbook in which the name nma_hazard hides that function."
    PYNMA_HAZARD = NMA_HAZARD(coef, eta, mbasis)
End Function

Public Function PYNMA_TRANSITION(coef As Variant, eta As Variant, ibasis As Variant) As Variant
Attribute PYNMA_TRANSITION.VB_Description = "The same as NMA_TRANSITION, for a workbook in which the name nma_transition hides that function."
    PYNMA_TRANSITION = NMA_TRANSITION(coef, eta, ibasis)
End Function

Public Function PYNMA_IBASIS(times As Variant, knots As Variant, Optional degree As Variant) As Variant
Attribute PYNMA_IBASIS.VB_Description = "The same as NMA_IBASIS, for a workbook in which the name nma_ibasis hides that function."
    If IsMissing(degree) Then degree = 3
    PYNMA_IBASIS = NMA_IBASIS(times, knots, degree)
End Function

Public Function PYNMA_MBASIS(times As Variant, knots As Variant, Optional degree As Variant) As Variant
Attribute PYNMA_MBASIS.VB_Description = "The same as NMA_MBASIS, for a workbook in which the name nma_mbasis hides that function."
    If IsMissing(degree) Then degree = 3
    PYNMA_MBASIS = NMA_MBASIS(times, knots, degree)
End Function

' Fills values with each row of the basis, weighted and summed.
Private Sub Combine(coef As Variant, eta As Variant, basis As Variant, values() As Double)
    Dim grid() As Double, weights() As Double, i As Long, s As Long
    ReadGrid basis, grid
    ReadWeights coef, eta, UBound(grid, 2), weights
    ReDim values(1 To UBound(grid, 1))
    For s = 1 To UBound(weights)
        For i = 1 To UBound(values)
            values(i) = values(i) + weights(s) * grid(i, s)
        Next i
    Next s
End Sub

Private Function BasisGrid(times As Variant, knots As Variant, ByVal degree As Long, _
        ByVal integrated As Boolean) As Variant
    Dim t() As Double, z() As Double, values() As Double, grid() As Double, i As Long, s As Long
    ReadList times, t
    ReadKnots knots, z
    ReDim grid(1 To UBound(t), 1 To UBound(z) - 1 + degree)
    For i = 1 To UBound(t)
        If integrated Then
            ISplines z, degree, t(i), values
        Else
            MSplines z, degree, t(i), values
        End If
        For s = 1 To UBound(values)
            grid(i, s) = values(s)
        Next s
    Next i
    BasisGrid = grid
End Function
