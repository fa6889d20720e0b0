Option Explicit

Private WithEvents App As Application

Private Sub Workbook_Open()
    Dim book As Workbook
    Set App = Application
    For Each book In Application.Workbooks
        MendOnOpen book
    Next book
    DescribeOnce
End Sub

Private Sub App_WorkbookOpen(ByVal Wb As Workbook)
    MendOnOpen Wb
End Sub

Private Sub App_WorkbookActivate(ByVal Wb As Workbook)
    DescribeOnce
End Sub
