@description("Nobody may delete a confidential document")
forbid (principal, action == FinancialApp::Action::"Delete", resource)
when { resource.classification == "confidential" };
