Attribute VB_Name = "NmaFiles"
' The small file through which Python answers while Excel goes on.
Option Explicit
Option Private Module

' With its last separator. On a Mac, HOME is the one folder that Excel may use unasked.
Public Function ScratchFolder() As String
    #If Mac Then
        ScratchFolder = Environ("HOME") & "/"
    #Else
        ScratchFolder = Environ("TEMP") & "\"
    #End If
End Function

' Empty if the file is not there yet, or is being replaced.
Public Function FirstLine(ByVal path As String) As String
    Dim channel As Integer, text As String
    On Error GoTo Unread
    channel = FreeFile
    Open path For Input As #channel
    Line Input #channel, text
    FirstLine = text
Unread:
    Close #channel
End Function

Public Sub DeleteFile(ByVal path As String)
    On Error Resume Next
    Kill path
End Sub
