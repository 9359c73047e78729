@description("One user may read one document")
permit (
  principal == ?principal,
  action == FinancialApp::Action::"Read",
  resource == ?resource
);
