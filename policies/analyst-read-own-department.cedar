@description("An Analyst with clearance 2 or more may read documents of their own department")
permit (
  principal in FinancialApp::Role::"Analyst",
  action == FinancialApp::Action::"Read",
  resource
)
when { principal.clearance_level >= 2 && resource.department == principal.department };
