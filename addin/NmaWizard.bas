Attribute VB_Name = "NmaWizard"
' Describes each function's arguments in the function wizard. The functions' own descriptions are
' attributes in their source, which need no macro to run.
Option Explicit

Public Sub Auto_Open()
    Dim entry As Variant, parts As Variant, notes() As String, i As Long, app As Object
    Set app = Application
    On Error Resume Next
    ' Excel refuses MacroOptions while a workbook is hidden, as an add-in is.
    ThisWorkbook.IsAddin = False
    For Each entry In Signatures()
        parts = Split(entry, " ")
        ReDim notes(1 To UBound(parts))
        For i = 1 To UBound(parts)
            notes(i) = Meaning(parts(i))
        Next i
        app.MacroOptions Macro:=parts(0), Category:="pynma", ArgumentDescriptions:=notes
    Next entry
    ThisWorkbook.IsAddin = True
    ThisWorkbook.Saved = True
End Sub

Private Function Signatures() As Variant
    Signatures = Array("NMA_SURVIVAL coef eta ibasis", "PYNMA_SURVIVAL coef eta ibasis", _
        "NMA_HAZARD coef eta mbasis", "PYNMA_HAZARD coef eta mbasis", _
        "NMA_TRANSITION coef eta ibasis", "PYNMA_TRANSITION coef eta ibasis", _
        "NMA_IBASIS times knots degree", "PYNMA_IBASIS times knots degree", _
        "NMA_MBASIS times knots degree", "PYNMA_MBASIS times knots degree", _
        "NMA_CUMHAZ coef eta ibasis", "NMA_RMST coef eta knots horizon discount_rate degree", _
        "NMA_QUANTILE p coef eta knots degree", "NMA_SOFTMAX coef", "NMA_CHOLESKY cov", "NMA_MVN mean chol z", _
        "NMA_FAMILY_SURVIVAL family parameters times terms intervals", _
        "NMA_FAMILY_CUMHAZ family parameters times terms intervals", _
        "NMA_FAMILY_HAZARD family parameters times terms intervals", _
        "NMA_PREDICT fit what times options", "NMA_DRAWS fit what times options", "NMA_SUMMARY fit", "NMA_LOOIC fit")
End Function

Private Function Meaning(ByVal argument As String) As String
    Select Case argument
    Case "coef": Meaning = "The n - 1 inverse-softmax coefficients of one treatment: a row of nma_coef."
    Case "eta": Meaning = "That treatment's linear predictor: a cell of nma_eta."
    Case "ibasis": Meaning = "I-splines, one row for each time and n columns."
    Case "mbasis": Meaning = "M-splines, one row for each time and n columns."
    Case "times": Meaning = "One time, or a row or column of times, in the data's unit. NMA_FAMILY functions take months."
    Case "knots": Meaning = "The knots in increasing order, with both boundaries: nma_knots."
    Case "degree": Meaning = "The degree of the splines. It is 3 if left out."
    Case "horizon": Meaning = "The time up to which survival is averaged, in the data's unit."
    Case "discount_rate": Meaning = "A continuous rate for one unit of time. It is 0 if left out."
    Case "p": Meaning = "The share of patients who have had the event, between 0 and 1."
    Case "cov": Meaning = "A symmetric covariance matrix."
    Case "mean": Meaning = "The means, as a row or a column."
    Case "chol": Meaning = "The lower Cholesky factor of the covariance."
    Case "z": Meaning = "Independent standard normal numbers, one for each mean."
    Case "family": Meaning = "A name from --family, such as weibull."
    Case "parameters": Meaning = "One treatment's usual parameters, as on the Working sheet."
    Case "terms": Meaning = "For fp, the powers. For royston-parmar, the logs of the knots."
    Case "intervals": Meaning = "For fp, two columns in months: each interval's start, and its t."
    Case "fit": Meaning = "The path of a saved fit, in full or from this workbook's folder."
    Case "what": Meaning = "survival, hazard, cumhaz, hr, rmst or quantile."
    Case "options": Meaning = "Two columns: flags of pynma predict, such as population, and their values."
    End Select
End Function
