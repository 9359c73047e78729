@description("An Admin may do anything")
permit (principal in FinancialApp::Role::"Admin", action, resource);
