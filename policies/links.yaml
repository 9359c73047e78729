contractor-sales-dashboard:
  template: share-document
  principal: FinancialApp::User::"contractor"
  resource: FinancialApp::Document::"Sales-Dashboard"
