permit (principal in FinancialApp::Role::"${pool}|Admin", action, resource);
