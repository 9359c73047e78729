@description("Anyone may ask for the list, which holds only the documents that they may read")
permit (principal, action == FinancialApp::Action::"List", resource);
