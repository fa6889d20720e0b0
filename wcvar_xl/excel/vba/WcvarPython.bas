' Starts Python and talks to it. Only the user's own settings file chooses what runs.
Option Explicit
Option Private Module

#If Mac Then
#Else
Private Declare PtrSafe Function LoadLibraryW Lib "kernel32" (ByVal fileName As LongPtr) As LongPtr
#End If

Public Const WCVAR_FAILURE As Long = vbObjectError + 513
Private Const REINSTALL As String = "; run 'wcvar-xl addin install' in a terminal, then restart Excel."
Private Const SECONDS_BETWEEN_STARTS As Double = 10

Private ServerCommand As String
Private StartFailure As String
Private StartFailedAt As Double

Public Function UserFile(ByVal fileName As String) As String
#If Mac Then
    UserFile = Environ("HOME") & "/" & fileName
#Else
    UserFile = Environ("USERPROFILE") & "\.wcvar_xl\" & fileName
#End If
End Function

Private Function Setting(ByVal key As String) As String
    Dim row As Variant, fields As Variant
    For Each row In Split(SettingsText(), vbLf)
        fields = Split(row, """")
        If UBound(fields) = 4 Then
            If StrComp(fields(1), key, vbTextCompare) = 0 Then
                Setting = fields(3)
                Exit Function
            End If
        End If
    Next row
End Function

' A relative path would start from the current folder, which opening a workbook can change.
Private Function IsAbsolute(ByVal path As String) As Boolean
#If Mac Then
    IsAbsolute = (Left$(path, 1) = "/")
#Else
    IsAbsolute = (Mid$(path, 2, 2) = ":\") Or (Left$(path, 2) = "\\")
#End If
End Function

Private Function Interpreter(ByVal key As String) As String
    Dim path As String
    path = Setting(key)
    If Not IsAbsolute(path) Then
        Err.Raise WCVAR_FAILURE, , UserFile("wcvar_xl.conf") & " gives no full path for " & key & REINSTALL
    End If
    Interpreter = path
End Function

' Text from Python starts with four digits: 0000, or the number of the Excel error that it explains.
Public Function ReplyCode(ByVal reply As String) As Long
    ReplyCode = CLng(Left$(reply, 4))
End Function

Public Function ReplyText(ByVal reply As String) As String
    ReplyText = Mid$(reply, 5)
End Function

' Runs a command of wcvar_xl.excel.actions and returns its text. A formula cannot call this,
' because no cell can supply a Workbook.
Public Function AskPython(ByVal action As String, ByVal book As Workbook, _
        Optional ByVal target As String = "", Optional ByVal template As String = "") As String
    Dim reply As String
#If Mac Then
    reply = RunScript(Join(Array(Interpreter("INTERPRETER_MAC"), action, book.Name, target, template), vbLf))
#Else
    reply = XLPy().CallUDF("wcvar_xl.excel.bridge", "command", Array(action, book, target, template))
#End If
    If ReplyCode(reply) <> 0 Then Err.Raise WCVAR_FAILURE, , ReplyText(reply)
    AskPython = ReplyText(reply)
End Function

#If Mac Then

Private Function RunScript(ByVal request As String) As String
    On Error GoTo NoScript
    RunScript = AppleScriptTask("wcvar_xl.applescript", "RunCommand", request)
    Exit Function
NoScript:
    Err.Raise WCVAR_FAILURE, , "wcvar_xl.applescript did not run" & REINSTALL
End Function

Public Function AskFormula(ByVal formulaName As String, ByRef arguments As Variant) As Variant
    AskFormula = CStr(xlErrNA) & "Excel for Mac cannot calculate " & formulaName & _
        "; save the workbook and run 'wcvar-xl calc' on it in a terminal."
End Function

#Else

Public Function AskFormula(ByVal formulaName As String, ByRef arguments As Variant) As Variant
    ' No workbook is passed, so xlwings never looks for Python code in its sheets.
    AskFormula = XLPy().CallUDF("wcvar_xl.excel.bridge", "formula", Array(formulaName, arguments))
End Function

Private Function XLPy() As Object
    Dim server As Variant
    If ServerCommand = "" Then ServerCommand = PrepareServer()
    ' Without this pause, every cell of a sheet would wait for the same failed start.
    If StartFailure <> "" And Abs(Timer - StartFailedAt) < SECONDS_BETWEEN_STARTS Then
        Err.Raise WCVAR_FAILURE, , StartFailure
    End If
    If XLPyDLLActivateAuto(server, ServerCommand, 1) <> 0 Then
        StartFailure = "Python did not start; run 'wcvar-xl doctor' in a terminal. " & server
        StartFailedAt = Timer
        ServerCommand = ""
        Err.Raise WCVAR_FAILURE, , StartFailure
    End If
    StartFailure = ""
    Set XLPy = server
End Function

' Loads the xlwings DLL and returns the command that it starts Python with. There is no shell,
' and -E -P keep PYTHONPATH and the current folder off the import path.
Private Function PrepareServer() As String
    Dim python As String
    python = Interpreter("INTERPRETER_WIN")
    LoadDll ParentFolder(python)
    PrepareServer = """" & python & """ -E -P -m wcvar_xl.excel.bridge $(CLSID)"
End Function

Private Sub LoadDll(ByVal pythonFolder As String)
    Dim folder As Variant, path As String
    For Each folder In Array(Setting("DLL_FOLDER"), pythonFolder, ParentFolder(pythonFolder))
        path = folder & "\" & XLPyDLLName
        If folder <> "" And IsAbsolute(path) Then
            If LoadLibraryW(StrPtr(path)) <> 0 Then Exit Sub
        End If
    Next folder
    Err.Raise WCVAR_FAILURE, , XLPyDLLName & " is neither in " & pythonFolder & " nor one folder up" & REINSTALL
End Sub

Private Function ParentFolder(ByVal path As String) As String
    If InStrRev(path, "\") > 0 Then ParentFolder = Left$(path, InStrRev(path, "\") - 1)
End Function

#End If
