Attribute VB_Name = "NmaFamilies"
' The rival families' curves, from their usual parameters, for times in months. A fractional
' polynomial also needs its powers and intervals, and Royston-Parmar the logs of its knots.
Option Explicit

Private Const ROOT_2_PI As Double = 2.506628274631
Private Const NEAR_NORMAL As Double = 0.01

Public Function NMA_FAMILY_SURVIVAL(family As Variant, parameters As Variant, times As Variant, _
        Optional terms As Variant, Optional intervals As Variant) As Variant
Attribute NMA_FAMILY_SURVIVAL.VB_Description = "Survival under a parametric family, a fractional polynomial or a Royston-Parmar spline, at times in months."
    On Error GoTo Failed
    If IsMissing(terms) Then terms = Empty
    If IsMissing(intervals) Then intervals = Empty
    NMA_FAMILY_SURVIVAL = Curve("survival", family, parameters, times, terms, intervals)
    Exit Function
Failed:
    NMA_FAMILY_SURVIVAL = CellError(Err.Number)
End Function

Public Function NMA_FAMILY_CUMHAZ(family As Variant, parameters As Variant, times As Variant, _
        Optional terms As Variant, Optional intervals As Variant) As Variant
Attribute NMA_FAMILY_CUMHAZ.VB_Description = "Cumulative hazard under a parametric family, a fractional polynomial or a Royston-Parmar spline, at times in months."
    On Error GoTo Failed
    If IsMissing(terms) Then terms = Empty
    If IsMissing(intervals) Then intervals = Empty
    NMA_FAMILY_CUMHAZ = Curve("cumhaz", family, parameters, times, terms, intervals)
    Exit Function
Failed:
    NMA_FAMILY_CUMHAZ = CellError(Err.Number)
End Function

Public Function NMA_FAMILY_HAZARD(family As Variant, parameters As Variant, times As Variant, _
        Optional terms As Variant, Optional intervals As Variant) As Variant
Attribute NMA_FAMILY_HAZARD.VB_Description = "Monthly hazard under a parametric family, a fractional polynomial or a Royston-Parmar spline, at times in months."
    On Error GoTo Failed
    If IsMissing(terms) Then terms = Empty
    If IsMissing(intervals) Then intervals = Empty
    NMA_FAMILY_HAZARD = Curve("hazard", family, parameters, times, terms, intervals)
    Exit Function
Failed:
    NMA_FAMILY_HAZARD = CellError(Err.Number)
End Function

Private Function Curve(ByVal what As String, family As Variant, parameters As Variant, times As Variant, _
        terms As Variant, intervals As Variant) As Variant
    Dim p() As Double, t() As Double, own() As Double, rows() As Double, kind As String
    Dim isColumn As Boolean, i As Long, cumhaz As Double, hazard As Double, fromZero As Boolean
    kind = LCase(Contents(family))
    ReadList parameters, p
    isColumn = ReadList(times, t)
    Select Case kind
    Case "exponential": Require UBound(p) = 1, WRONG_SHAPE
    Case "weibull", "gompertz", "weibull-aft", "lognormal", "loglogistic", "gamma": Require UBound(p) = 2, WRONG_SHAPE
    Case "gengamma": Require UBound(p) = 3, WRONG_SHAPE
    Case "fp"
        ReadList terms, own
        ReadGrid intervals, rows
        Require UBound(own) <= 2 And UBound(p) = UBound(own) + 1 And UBound(rows, 2) = 2, WRONG_SHAPE
    Case "royston-parmar"
        ReadList terms, own
        Require UBound(p) = UBound(own) And UBound(p) > 1, WRONG_SHAPE
    Case Else: Require False, WRONG_SHAPE
    End Select
    fromZero = kind = "exponential" Or kind = "gompertz" Or kind = "fp"
    For i = 1 To UBound(t)
        Require t(i) > 0 Or (t(i) = 0 And (fromZero Or what <> "hazard")), OUT_OF_RANGE
        cumhaz = 0
        If kind = "fp" Then
            Polynomial p, own, rows, t(i), cumhaz, hazard
        ElseIf kind = "royston-parmar" And t(i) > 0 Then
            RoystonParmar p, own, t(i), cumhaz, hazard
        ElseIf t(i) > 0 Or fromZero Then
            Standard kind, p, t(i), cumhaz, hazard
        End If
        If what = "hazard" Then t(i) = hazard Else t(i) = cumhaz
        If what = "survival" Then t(i) = Capped(-cumhaz)
    Next i
    Curve = AsResult(t, isColumn)
End Function

Private Sub Standard(ByVal kind As String, p() As Double, ByVal t As Double, cumhaz As Double, hazard As Double)
    Dim z As Double
    If kind <> "lognormal" And kind <> "gengamma" Then Require p(1) > 0, OUT_OF_RANGE
    If kind <> "exponential" And kind <> "gompertz" Then Require p(2) > 0, OUT_OF_RANGE
    Select Case kind
    Case "exponential"
        cumhaz = p(1) * t
        hazard = p(1)
    Case "weibull", "weibull-aft"
        If kind = "weibull" Then cumhaz = Capped(Log(p(1)) + p(2) * Log(t)) Else cumhaz = Capped(p(2) * Log(t / p(1)))
        hazard = p(2) * cumhaz / t
    Case "gompertz"
        z = Lesser(p(2) * t, 100)
        If Abs(z) < 0.00001 Then cumhaz = p(1) * t * (1 + z / 2 + z * z / 6) Else cumhaz = p(1) * t * (Capped(z) - 1) / z
        hazard = p(1) * Capped(z)
    Case "lognormal"
        z = (Log(t) - p(1)) / p(2)
        If z < 30 Then
            cumhaz = -Log(Application.WorksheetFunction.NormSDist(-z))
        Else
            cumhaz = z * z / 2 + Log(z * ROOT_2_PI / (1 - 1 / z ^ 2 + 3 / z ^ 4 - 15 / z ^ 6))
        End If
        hazard = Capped(cumhaz - z * z / 2) / (p(2) * t * ROOT_2_PI)
    Case "loglogistic"
        z = p(2) * Log(t / p(1))
        If z > 40 Then cumhaz = z Else cumhaz = Log(1 + Capped(z))
        hazard = p(2) / t * Capped(z - cumhaz)
    Case "gamma"
        IncompleteGamma p(2), Log(t / p(1)), True, cumhaz, hazard
        hazard = hazard / t
    Case "gengamma"
        z = (Log(t) - p(1)) / p(2)
        If Abs(p(3)) < NEAR_NORMAL Then
            NearNormal z, p(3), cumhaz, hazard
        Else
            IncompleteGamma 1 / p(3) ^ 2, p(3) * z - 2 * Log(Abs(p(3))), p(3) > 0, cumhaz, hazard
            hazard = hazard * Abs(p(3))
        End If
        hazard = hazard / (p(2) * t)
    End Select
End Sub

' Minus the log of the upper or the lower tail, and the hazard of log u. Far in the upper tail,
' where 1 - GammaDist has no digits, by Legendre's continued fraction.
Private Sub IncompleteGamma(ByVal k As Double, ByVal logU As Double, ByVal upper As Boolean, cumhaz As Double, hazard As Double)
    Dim u As Double, density As Double, share As Double, n As Long
    u = Capped(logU)
    density = k * Lesser(logU, 100) - u - Application.WorksheetFunction.GammaLn(k)
    If upper And u > k + 4 * Sqr(k) + 6 Then
        hazard = u + 33 - k
        For n = 16 To 1 Step -1
            hazard = u + 2 * n - 1 - k - n * (n - k) / hazard
        Next n
        cumhaz = Log(hazard) - density
    Else
        If logU < -30 Then share = Capped(density + u) / k Else share = Application.WorksheetFunction.GammaDist(u, k, 1, True)
        If upper Then share = 1 - share
        cumhaz = -Log(-Lesser(-share, -1E-300))
        hazard = Capped(density + cumhaz)
    End If
End Sub

' The generalised gamma by Temme's expansion about the normal.
Private Sub NearNormal(ByVal w As Double, ByVal q As Double, cumhaz As Double, hazard As Double)
    Dim y As Double, r As Double, series As Double
    w = -Lesser(-Lesser(w, 30), 30)
    y = q * w
    r = w * (1 + y / 6 + y ^ 2 / 36 + y ^ 3 / 270 + y ^ 4 / 2592)
    series = q * (-1 / 3 + q * r / 12 - 2 * (q * r) ^ 2 / 135 - q ^ 2 / 540)
    cumhaz = -Log(Application.WorksheetFunction.NormSDist(-r) + Capped(-r * r / 2) / ROOT_2_PI * series)
    hazard = Capped(cumhaz - r * r / 2 - q * q / 12) / ROOT_2_PI
End Sub

' rows has each interval's start, and the time at which the polynomial is taken in it.
Private Sub Polynomial(p() As Double, powers() As Double, rows() As Double, ByVal t As Double, cumhaz As Double, hazard As Double)
    Dim i As Long, m As Long, total As Double, term As Double
    Require rows(1, 1) = 0, OUT_OF_RANGE
    For i = 1 To UBound(rows, 1)
        If i > 1 Then
            Require rows(i, 1) > rows(i - 1, 1), OUT_OF_RANGE
            If rows(i, 1) > t * (1 - 0.00000000001) Then Exit For
            cumhaz = cumhaz + hazard * (rows(i, 1) - rows(i - 1, 1))
        End If
        Require rows(i, 2) > 0, OUT_OF_RANGE
        total = p(1)
        For m = 1 To UBound(powers)
            If powers(m) = 0 Then term = Log(rows(i, 2)) Else term = rows(i, 2) ^ powers(m)
            If m = 2 And powers(m) = powers(1) Then term = term * Log(rows(i, 2))
            total = total + p(m + 1) * term
        Next m
        hazard = Capped(total)
    Next i
    cumhaz = cumhaz + hazard * (t - rows(i - 1, 1))
End Sub

Private Sub RoystonParmar(p() As Double, knots() As Double, ByVal t As Double, cumhaz As Double, hazard As Double)
    Dim m As Long, last As Long, x As Double, share As Double, total As Double, slope As Double
    Dim own As Double, low As Double, high As Double
    last = UBound(knots)
    x = Log(t)
    total = p(1) + p(2) * x
    slope = p(2)
    low = Lesser(knots(1) - x, 0) * -1
    high = Lesser(knots(last) - x, 0) * -1
    For m = 2 To last - 1
        Require knots(m) > knots(m - 1) And knots(m) < knots(m + 1), OUT_OF_RANGE
        share = (knots(last) - knots(m)) / (knots(last) - knots(1))
        own = Lesser(knots(m) - x, 0) * -1
        total = total + p(m + 1) * (own ^ 3 - share * low ^ 3 - (1 - share) * high ^ 3)
        slope = slope + 3 * p(m + 1) * (own ^ 2 - share * low ^ 2 - (1 - share) * high ^ 2)
    Next m
    Require slope >= 0, OUT_OF_RANGE
    cumhaz = Capped(total)
    hazard = cumhaz * slope / t
End Sub

' Exp, which can neither overflow nor underflow.
Private Function Capped(ByVal x As Double) As Double
    Capped = Exp(-Lesser(-Lesser(x, 100), 700))
End Function

Private Function Lesser(ByVal a As Double, ByVal b As Double) As Double
    If a < b Then Lesser = a Else Lesser = b
End Function
