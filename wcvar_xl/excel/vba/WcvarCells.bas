' What every formula does: ranges to values, one call to Python, a failure to an error value.
Option Explicit
Option Private Module

Private Const MAX_TRIES_TO_DESCRIBE As Long = 5

Private TriesToDescribe As Long
Private WatchedAddress As String
Private WatchedFailures As String

Public Function CallFormula(ByVal formulaName As String, ByVal labels As String, ByRef given As Variant) As Variant
    Dim values() As Variant, reply As Variant, i As Long
    On Error GoTo Failed
    If InWizard() Then
        CallFormula = CVErr(xlErrNA)
        Exit Function
    End If
    ReDim values(0 To UBound(given))
    For i = 0 To UBound(given)
        If TypeName(given(i)) = "Range" Then
            values(i) = RangeValues(given(i), ArgumentLabel(labels, i))
        Else
            values(i) = given(i)
        End If
    Next i
    reply = AskFormula(formulaName, values)
    If VarType(reply) <> vbString Then
        CallFormula = reply
    ElseIf ReplyCode(reply) = 0 Then
        CallFormula = ReplyText(reply)
    Else
        CallFormula = Failure(ReplyCode(reply), ReplyText(reply), values)
    End If
    Exit Function
Failed:
    CallFormula = Failure(xlErrValue, Err.Description, given)
End Function

Private Function ArgumentLabel(ByVal labels As String, ByVal position As Long) As String
    Dim parts As Variant
    parts = Split(labels, " ")
    ArgumentLabel = parts(position)
End Function

Private Function CalledFromCell() As Boolean
    On Error Resume Next
    CalledFromCell = (TypeName(Application.Caller) = "Range")
End Function

' The function wizard calls a formula at every keystroke, and disables this button meanwhile.
Private Function InWizard() As Boolean
    On Error Resume Next
    If Not Application.Visible Then Exit Function
    If CalledFromCell() Then InWizard = Not Application.CommandBars("Standard").Controls(1).Enabled
End Function

Private Function RangeValues(ByVal block As Range, ByVal label As String) As Variant
    If block.Areas.Count > 1 Then
        Err.Raise WCVAR_FAILURE, , label & ": the range has " & block.Areas.Count & " separate areas; select one block."
    End If
    Set block = Trimmed(block)
    If block.CountLarge > WCVAR_MAX_CELLS Then
        Err.Raise WCVAR_FAILURE, , label & ": " & block.Address(False, False) & " has more than " & _
            WCVAR_MAX_CELLS & " cells; select only the data."
    End If
    ' Value would round a cell formatted as currency to four places.
    RangeValues = block.Value2
End Function

' Cuts a range that runs to the sheet's edge after the last used row or column. Its first cell
' stays, so columns from different sheets still line up.
Private Function Trimmed(ByVal block As Range) As Range
    Dim sheet As Worksheet, rowCount As Long, columnCount As Long
    Set sheet = block.Worksheet
    rowCount = block.Rows.Count
    columnCount = block.Columns.Count
    If block.Row + rowCount > sheet.Rows.Count Then
        rowCount = sheet.UsedRange.Row + sheet.UsedRange.Rows.Count - block.Row
    End If
    If block.Column + columnCount > sheet.Columns.Count Then
        columnCount = sheet.UsedRange.Column + sheet.UsedRange.Columns.Count - block.Column
    End If
    If rowCount < 1 Then rowCount = 1
    If columnCount < 1 Then columnCount = 1
    Set Trimmed = block.Resize(rowCount, columnCount)
End Function

' The error value for a failure. A status cell gets the message instead, as it does from Python.
Private Function Failure(ByVal code As Long, ByVal message As String, ByRef arguments As Variant) As Variant
    If IsWatched() And InStr(WatchedFailures, message) = 0 Then
        WatchedFailures = WatchedFailures & message & vbLf
    End If
    If AsksForStatus(arguments) Then Failure = message Else Failure = CVErr(code)
End Function

Private Function AsksForStatus(ByRef arguments As Variant) As Boolean
    Dim i As Long
    For i = 1 To UBound(arguments)
        If TypeName(arguments(i - 1)) = "String" And TypeName(arguments(i)) = "String" Then
            If LCase$(arguments(i - 1) & "=" & arguments(i)) = "show=status" Then AsksForStatus = True
        End If
    Next i
End Function

Private Function IsWatched() As Boolean
    If WatchedAddress = "" Then Exit Function
    If CalledFromCell() Then IsWatched = (FullAddress(Application.Caller) = WatchedAddress)
End Function

Private Function FullAddress(ByVal block As Range) As String
    FullAddress = block.Worksheet.Parent.Name & "/" & block.Worksheet.Name & "/" & block.Row & "/" & block.Column
End Function

' Calculates one formula again and returns what failed in it. A message stored earlier could
' belong to other inputs, or to the cell that stood here before a row was inserted.
Public Function FailuresOf(ByVal cell As Range) As String
    If cell.HasArray Then Set cell = cell.CurrentArray
    WatchedFailures = ""
    WatchedAddress = FullAddress(cell)
    cell.Calculate
    WatchedAddress = ""
    FailuresOf = WatchedFailures
End Function

' MacroOptions fails while no workbook is visible, as at start-up, so each activation tries again.
Public Sub DescribeOnce()
    On Error GoTo NotYet
    If TriesToDescribe >= MAX_TRIES_TO_DESCRIBE Then Exit Sub
    If Application.ActiveWorkbook Is Nothing Then Exit Sub
    TriesToDescribe = TriesToDescribe + 1
    DescribeFormulas
    TriesToDescribe = MAX_TRIES_TO_DESCRIBE
NotYet:
    ThisWorkbook.Saved = True
End Sub

Public Sub DescribeFormula(ByVal formulaName As String, ByVal summary As String, ByRef argumentHelp As Variant)
#If Mac Then
#Else
    Application.MacroOptions Macro:="'" & ThisWorkbook.Name & "'!" & formulaName, Description:=summary, _
        Category:="Worst-case VaR", ArgumentDescriptions:=argumentHelp
#End If
End Sub
