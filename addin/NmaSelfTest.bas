Attribute VB_Name = "NmaSelfTest"
' Checks every function against answers that can be worked out by hand.
Option Explicit
Option Private Module

Private checks As Long
Private failures As String

Public Function SelfTestReport() As String
    checks = 0
    failures = ""
    CheckCurves
    CheckFamilies
    CheckSampling
    CheckRefusals
    If failures = "" Then
        SelfTestReport = "All " & checks & " checks passed."
    Else
        SelfTestReport = "Do not rely on the NMA functions here. These checks failed:" & failures
    End If
End Function

' Cubic coefficients in the ratio 2:5:5:5:3 on these knots give a constant hazard, here 0.4.
Private Sub CheckCurves()
    Dim knots As Variant, coef As Variant, eta As Double, grid As Variant
    knots = Array(0, 2, 5)
    coef = Array(Log(2.5), Log(2.5), Log(2.5), Log(1.5))
    eta = Log(2)
    grid = NMA_IBASIS(Array(0, 2, 3, 8), knots)
    Expect "NMA_SURVIVAL", Entry(NMA_SURVIVAL(coef, eta, grid), 3, 1), Exp(-1.2)
    Expect "NMA_CUMHAZ", Entry(NMA_CUMHAZ(coef, eta, grid), 4, 1), 3.2
    Expect "NMA_TRANSITION", Entry(NMA_TRANSITION(coef, eta, grid), 3, 1), 1 - Exp(-0.4)
    Expect "NMA_HAZARD", NMA_HAZARD(coef, eta, NMA_MBASIS(2, knots)), 0.4
    Expect "NMA_RMST", NMA_RMST(coef, eta, knots, 10), (1 - Exp(-4)) / 0.4
    Expect "NMA_RMST, discounted", NMA_RMST(coef, eta, knots, 10, 0.1), (1 - Exp(-5)) / 0.5
    Expect "NMA_QUANTILE", NMA_QUANTILE(0.5, coef, eta, knots), Log(2) / 0.4
    Expect "NMA_QUANTILE, past the last knot", NMA_QUANTILE(0.99, coef, eta, knots), Log(100) / 0.4
    Expect "NMA_SOFTMAX", Entry(NMA_SOFTMAX(coef), 1, 5), 0.15
    Expect "NMA_IBASIS", Entry(NMA_IBASIS(1, knots), 1, 1), 1 - 0.5 ^ 4
    Expect "NMA_MBASIS, on a knot", Entry(NMA_MBASIS(2, knots, 0), 1, 2), 1 / 3
End Sub

Private Sub CheckFamilies()
    Expect "NMA_FAMILY_CUMHAZ", NMA_FAMILY_CUMHAZ("weibull", Array(0.1, 0.5), 9), 0.3
    Expect "NMA_FAMILY_SURVIVAL, gamma", NMA_FAMILY_SURVIVAL("gamma", Array(2, 2), 6), 4 * Exp(-3)
    Expect "NMA_FAMILY_SURVIVAL, log-normal", NMA_FAMILY_SURVIVAL("lognormal", Array(Log(5), 2), 5), 0.5
    Expect "NMA_FAMILY_HAZARD", NMA_FAMILY_HAZARD("gengamma", Array(Log(4), 1, 1), 200), 0.25
End Sub

Private Sub CheckSampling()
    Dim cov(1 To 2, 1 To 2) As Double
    cov(1, 1) = 4
    cov(1, 2) = 6
    cov(2, 1) = 6
    cov(2, 2) = 25
    Expect "NMA_CHOLESKY", Entry(NMA_CHOLESKY(cov), 2, 2), 4
    Expect "NMA_MVN", Entry(NMA_MVN(Array(1, 2), NMA_CHOLESKY(cov), Array(1, -2)), 1, 2), -3
End Sub

Private Sub CheckRefusals()
    Record "a wrong size gives an error", IsError(NMA_SURVIVAL(Array(1, 2), 0, Array(1, 1)))
    Record "a text gives an error", IsError(NMA_SURVIVAL("1", 0, Array(1, 1)))
    Record "a blank gives an error", IsError(NMA_SURVIVAL(1, Empty, Array(1, 1)))
    Record "knots out of order give an error", IsError(NMA_IBASIS(1, Array(0, 5, 2)))
End Sub

Private Sub Expect(ByVal what As String, result As Variant, ByVal answer As Double)
    Dim passed As Boolean
    If IsNumber(result) Then passed = Abs(result - answer) < 0.000000001
    Record what, passed
End Sub

Private Sub Record(ByVal what As String, ByVal passed As Boolean)
    checks = checks + 1
    If Not passed Then failures = failures & vbNewLine & what
End Sub

Private Function Entry(grid As Variant, ByVal r As Long, ByVal c As Long) As Variant
    If IsArray(grid) Then Entry = grid(r, c)
End Function
