Attribute VB_Name = "NmaSplines"
' The M-spline basis and the curves on it. Knots include both boundaries. The hazard is zero before
' the first knot, continuous from the right at a knot, and constant past the last.
Option Explicit
Option Private Module

' Survival below Exp(-40) adds nothing that a Double can hold to a mean.
Private Const NEGLIGIBLE As Double = 40

Public Sub ReadKnots(source As Variant, knots() As Double)
    Dim k As Long
    ReadList source, knots
    Require UBound(knots) >= 2, WRONG_SHAPE
    Require knots(1) >= 0, OUT_OF_RANGE
    For k = 2 To UBound(knots)
        Require knots(k) > knots(k - 1), OUT_OF_RANGE
    Next k
End Sub

Public Function ReadDegree(source As Variant) As Long
    Dim degree As Double
    degree = ReadNumber(source)
    Require degree >= 0 And degree = Int(degree), OUT_OF_RANGE
    ReadDegree = degree
End Function

' Fills alpha with the softmax of (0, coef), and returns whether coef was a column.
Public Function ReadSoftmax(coef As Variant, alpha() As Double) As Boolean
    Dim given() As Double, s As Long, largest As Double, total As Double
    ReadSoftmax = ReadList(coef, given)
    ReDim alpha(1 To UBound(given) + 1)
    For s = 1 To UBound(given)
        alpha(s + 1) = given(s)
        If given(s) > largest Then largest = given(s)
    Next s
    For s = 1 To UBound(alpha)
        alpha(s) = Exp(alpha(s) - largest)
        total = total + alpha(s)
    Next s
    For s = 1 To UBound(alpha)
        alpha(s) = alpha(s) / total
    Next s
End Function

' Fills weights(1 To size) with Exp(eta) times the softmax. A basis of one function has no coef.
Public Sub ReadWeights(coef As Variant, eta As Variant, ByVal size As Long, weights() As Double)
    Dim s As Long, level As Double
    If size = 1 Then
        If Not IsMissing(coef) Then Require IsEmpty(Contents(coef)), WRONG_SHAPE
        ReDim weights(1 To 1)
        weights(1) = 1
    Else
        ReadSoftmax coef, weights
        Require UBound(weights) = size, WRONG_SHAPE
    End If
    level = Exp(ReadNumber(eta))
    For s = 1 To size
        weights(s) = weights(s) * level
    Next s
End Sub

' Fills values(1 To size) with the M-splines at time t.
Public Sub MSplines(knots() As Double, ByVal degree As Long, ByVal t As Double, values() As Double)
    Dim b() As Double, first As Long, s As Long
    ReDim values(1 To UBound(knots) - 1 + degree)
    If t < knots(1) Then Exit Sub
    first = BSplines(knots, degree, t, b)
    For s = first To first + degree
        values(s) = b(s - first) * (degree + 1) / (Knot(knots, s + 1) - Knot(knots, s - degree))
    Next s
End Sub

' Fills values(1 To size) with the I-splines: tail sums of the B-splines of one degree more.
Public Sub ISplines(knots() As Double, ByVal degree As Long, ByVal t As Double, values() As Double)
    Dim b() As Double, first As Long, s As Long, tail As Double, last As Long
    last = UBound(knots)
    ReDim values(1 To last - 1 + degree)
    If t <= knots(1) Then Exit Sub
    first = BSplines(knots, degree + 1, t, b)
    For s = first + degree To first Step -1
        tail = tail + b(s + 1 - first)
        values(s) = tail
    Next s
    For s = 1 To first - 1
        values(s) = 1
    Next s
    If t > knots(last) Then values(UBound(values)) = 1 + (t - knots(last)) * EndHeight(knots, degree)
End Sub

' The integral of survival times Exp(-rate * t), from 0 to the horizon.
Public Function RestrictedMean(knots() As Double, ByVal degree As Long, weights() As Double, _
        ByVal horizon As Double, ByVal rate As Double) As Double
    Dim k As Long, total As Double, upper As Double, decay As Double
    total = DecayArea(rate, Smaller(horizon, knots(1)))
    For k = 2 To UBound(knots)
        If horizon <= knots(k - 1) Then Exit For
        total = total + PanelArea(knots, degree, weights, rate, knots(k - 1), Smaller(horizon, knots(k)))
    Next k
    upper = knots(UBound(knots))
    If horizon > upper Then
        decay = rate + weights(UBound(weights)) * EndHeight(knots, degree)
        total = total + Exp(-CumulativeHazard(knots, degree, weights, upper) - rate * upper) _
            * DecayArea(decay, horizon - upper)
    End If
    RestrictedMean = total
End Function

' The time at which the cumulative hazard reaches the target.
Public Function TimeReaching(knots() As Double, ByVal degree As Long, weights() As Double, _
        ByVal target As Double) As Double
    Dim low As Double, high As Double, middle As Double, shortfall As Double, halving As Long
    low = knots(1)
    high = knots(UBound(knots))
    shortfall = target - CumulativeHazard(knots, degree, weights, high)
    If shortfall > 0 Then
        Require weights(UBound(weights)) > 0, OUT_OF_RANGE
        TimeReaching = high + shortfall / (weights(UBound(weights)) * EndHeight(knots, degree))
        Exit Function
    End If
    For halving = 1 To 60
        middle = (low + high) / 2
        If CumulativeHazard(knots, degree, weights, middle) < target Then low = middle Else high = middle
    Next halving
    TimeReaching = (low + high) / 2
End Function

Private Function CumulativeHazard(knots() As Double, ByVal degree As Long, weights() As Double, _
        ByVal t As Double) As Double
    Dim values() As Double, s As Long, total As Double
    ISplines knots, degree, t, values
    For s = 1 To UBound(weights)
        total = total + weights(s) * values(s)
    Next s
    CumulativeHazard = total
End Function

' Eight-point Gauss-Legendre quadrature, on halves of the panel until the curve falls gently in each.
Private Function PanelArea(knots() As Double, ByVal degree As Long, weights() As Double, _
        ByVal rate As Double, ByVal low As Double, ByVal high As Double) As Double
    Dim nodes As Variant, masses As Variant, i As Long, side As Long
    Dim atLow As Double, fall As Double, middle As Double, t As Double, total As Double
    atLow = CumulativeHazard(knots, degree, weights, low) + rate * low
    If atLow > NEGLIGIBLE Then Exit Function
    fall = CumulativeHazard(knots, degree, weights, high) + rate * high - atLow
    middle = (low + high) / 2
    If fall > 1 And high - low > 0.000000000001 * knots(UBound(knots)) Then
        total = PanelArea(knots, degree, weights, rate, low, middle)
        PanelArea = total + PanelArea(knots, degree, weights, rate, middle, high)
        Exit Function
    End If
    nodes = Array(0.18343464249565, 0.525532409916329, 0.796666477413627, 0.960289856497536)
    masses = Array(0.362683783378362, 0.313706645877887, 0.222381034453374, 0.101228536290376)
    For i = 0 To 3
        For side = -1 To 1 Step 2
            t = middle + side * nodes(i) * (high - middle)
            total = total + masses(i) * Exp(-CumulativeHazard(knots, degree, weights, t) - rate * t)
        Next side
    Next i
    PanelArea = total * (high - middle)
End Function

' The integral of Exp(-rate * t) from 0 to span. The series avoids cancellation at small rates.
Private Function DecayArea(ByVal rate As Double, ByVal span As Double) As Double
    Dim x As Double
    x = rate * span
    If x < 0.0001 Then
        DecayArea = span * (1 - x / 2 + x * x / 6)
    Else
        DecayArea = (1 - Exp(-x)) / rate
    End If
End Function

' De Boor's recursion. Fills b(0 To degree) with the B-splines that are not zero at t (or at the
' last knot, if t is later), and returns the number of the first of them.
Private Function BSplines(knots() As Double, ByVal degree As Long, ByVal t As Double, b() As Double) As Long
    Dim k As Long, j As Long, r As Long, carried As Double, share As Double, low As Double, high As Double
    t = Smaller(t, knots(UBound(knots)))
    k = UBound(knots) - 1
    Do While knots(k) > t
        k = k - 1
    Loop
    ReDim b(0 To degree)
    b(0) = 1
    For j = 1 To degree
        carried = 0
        For r = 0 To j - 1
            low = Knot(knots, k + 1 + r - j)
            high = Knot(knots, k + 1 + r)
            share = b(r) / (high - low)
            b(r) = carried + (high - t) * share
            carried = (t - low) * share
        Next r
        b(j) = carried
    Next j
    BSplines = k
End Function

' The last M-spline at the last knot, where all the others are zero.
Private Function EndHeight(knots() As Double, ByVal degree As Long) As Double
    EndHeight = (degree + 1) / (knots(UBound(knots)) - knots(UBound(knots) - 1))
End Function

' Knot k, with the boundaries repeated as often as needed.
Private Function Knot(knots() As Double, ByVal k As Long) As Double
    If k < 1 Then k = 1
    If k > UBound(knots) Then k = UBound(knots)
    Knot = knots(k)
End Function

Private Function Smaller(ByVal a As Double, ByVal b As Double) As Double
    If a < b Then Smaller = a Else Smaller = b
End Function
