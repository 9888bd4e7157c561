Attribute VB_Name = "NmaProject"
' Build and Refresh curves. Python works in a process of its own, and Excel looks at its answer
' once a second, so it never freezes. pynma.cli.ribbon.project is the other side.
Option Explicit
Option Private Module

Private Const IS_PROJECT As String = "PynmaSettings"
Private Const ITS_PROJECT As String = "PynmaProject"
Private Const MOST_SILENCE As Long = 120

Private replyPath As String
Private lastReply As String
Private silence As Long
Private asking As Object

' The action is "build" or "refresh".
Public Sub AskProject(ByVal book As Object, ByVal action As String)
    Dim project As String
    If replyPath <> "" Then
        If MsgBox("pynma is still working. Stop it? What it has finished is kept.", vbYesNo, "pynma") = vbYes Then Send "stop" & vbTab & replyPath
        Exit Sub
    End If
    On Error GoTo Failed
    If action = "refresh" And HasName(book, "cea_treatments") Then Refuse "A build writes this model whole. Open the one in the project's outputs."
    project = ProjectOf(book)
    If project = "" Then Exit Sub
    SaveIfOpen project
    Set asking = book
    replyPath = ScratchFolder() & "pynma-" & Format(Now, "yyyymmddhhnnss") & "-" & CLng(Timer * 100) & ".txt"
    lastReply = ""
    silence = 0
    Application.StatusBar = "pynma: starting"
    Send action & vbTab & replyPath & vbTab & book.Path & vbTab & project & ImportedCurves(book)
    LookAgain
    Exit Sub
Failed:
    Finish Err.Description
End Sub

' A reply is its state, a count that shows that Python is alive, a message, and any workbooks.
Public Sub NmaReadReply()
    Dim reply As String, fields As Variant
    If replyPath = "" Then Exit Sub
    reply = FirstLine(replyPath)
    If reply = "" Or reply = lastReply Then
        silence = silence + 1
        If silence > MOST_SILENCE Then Finish "Python did not answer. In a terminal, run: pynma doctor" Else LookAgain
        Exit Sub
    End If
    lastReply = reply
    silence = 0
    fields = Split(Decoded(reply), vbTab)
    On Error GoTo Failed
    Select Case fields(0)
    Case "working"
        Application.StatusBar = Left("pynma: " & fields(2), 250)
        LookAgain
    Case "curves"
        Finish Refreshed(asking, fields)
    Case "lost"
        If HasName(asking, ITS_PROJECT) Then asking.Names.Item(ITS_PROJECT).Delete
        Finish fields(2)
    Case Else
        Finish fields(2)
    End Select
    Exit Sub
Failed:
    Finish "The workbook could not be used. Was it closed? " & Err.Description
End Sub

Private Sub LookAgain()
    Application.OnTime Now + TimeSerial(0, 0, 1), "'" & ThisWorkbook.Name & "'!NmaReadReply"
End Sub

Private Sub Finish(ByVal message As String)
    If replyPath <> "" Then DeleteFile replyPath
    replyPath = ""
    Set asking = Nothing
    Application.StatusBar = False
    MsgBox message, vbOKOnly, "pynma"
End Sub

' The workbook itself, or the file that it was last pointed at: from its own folder, if it is within it.
Private Function ProjectOf(ByVal book As Object) As String
    Dim chosen As Variant, stored As String
    If HasName(book, IS_PROJECT) Then
        ProjectOf = book.Name
    ElseIf HasName(book, ITS_PROJECT) Then
        stored = book.Names.Item(ITS_PROJECT).RefersTo
        ProjectOf = Replace(Mid(stored, 3, Len(stored) - 3), """""", """")
    Else
        If MsgBox("Choose this workbook's project: its analysis.xlsx or analysis.toml.", vbOKCancel, "pynma") <> vbOK Then Exit Function
        chosen = Application.GetOpenFilename()
        If VarType(chosen) <> vbString Then Exit Function
        If book.Path <> "" And Left(Replace(chosen, "\", "/"), Len(book.Path) + 1) = Replace(book.Path, "\", "/") & "/" Then chosen = Mid(chosen, Len(book.Path) + 2)
        book.Names.Add ITS_PROJECT, "=""" & Replace(chosen, """", """""") & """"
        ProjectOf = chosen
    End If
End Function

' Python reads the file, and so must find in it what is on the screen.
Private Sub SaveIfOpen(ByVal project As String)
    Dim i As Long, ending As String
    ending = Replace(project, "\", "/")
    If Left(ending, 1) <> "/" Then ending = "/" & ending
    For i = 1 To Workbooks.Count
        If EndsWith("/" & Replace(Workbooks(i).FullName, "\", "/"), ending) Then
            If Not Workbooks(i).Saved Then Workbooks(i).Save
        End If
    Next i
End Sub

' For each set of curves: its prefix, and the analysis that it is of, if it says.
Private Function ImportedCurves(ByVal book As Object) As String
    Dim label As Variant, prefix As String, found As String
    For Each label In PynmaNames(book)
        If EndsWith(label, "nma_treatments") Then
            prefix = Left(label, Len(label) - Len("nma_treatments"))
            found = found & vbTab & prefix & "="
            If HasName(book, prefix & "nma_analysis") Then found = found & NamedCells(book, prefix & "nma_analysis").Value
        End If
    Next label
    ImportedCurves = found
End Function

Private Function Refreshed(ByVal book As Object, fields As Variant) As String
    Dim i As Long, outcome As String, report As String
    If MsgBox(fields(2), vbOKCancel, "pynma") <> vbOK Then
        Refreshed = "Nothing was changed. You cancelled."
        Exit Function
    End If
    For i = 3 To UBound(fields)
        outcome = ImportCurves(book, fields(i), False)
        If Left(outcome, 9) <> "Refreshed" And Left(outcome, 8) <> "Imported" Then
            If i > 3 Then outcome = "Only some of the curves are new, so do not use this model until Refresh curves succeeds." & vbNewLine & outcome
            Refreshed = outcome
            Exit Function
        End If
        report = report & outcome & vbNewLine
    Next i
    Refreshed = report
End Function

' In hexadecimal, no name or path can be taken for code, or be spoilt by a code page.
Private Sub Send(ByVal request As String)
    Dim i As Long, digits As String
    For i = 1 To Len(request)
        digits = digits & Right("000" & Hex(AscW(Mid(request, i, 1)) And 65535), 4)
    Next i
    RunPython "from pynma.cli.ribbon.project import start; start('" & digits & "')"
End Sub

Private Function Decoded(ByVal digits As String) As String
    Dim i As Long, text As String
    For i = 1 To Len(digits) Step 4
        text = text & ChrW(CLng("&H" & Mid(digits, i, 4)))
    Next i
    Decoded = text
End Function
