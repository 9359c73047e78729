@id("confidential-is-never-deleted")
@description("Nobody deletes a confidential document, whatever their roles")
forbid (principal, action == FinancialApp::Action::"Delete", resource)
when { resource.classification == "confidential" };

@id("auditors-change-nothing")
@description("Whoever checks the books cannot change them")
forbid (
  principal in FinancialApp::Role::"Auditor",
  action in [FinancialApp::Action::"Edit", FinancialApp::Action::"Delete"],
  resource
);

@id("auditors-see-everything")
@description("No policy can hide a document from an audit")
permit (principal in FinancialApp::Role::"Auditor", action == FinancialApp::Action::"Read", resource);

@id("only-admins-change-documents")
@description("Sharing a document never lets anyone edit or delete it")
forbid (principal, action in [FinancialApp::Action::"Edit", FinancialApp::Action::"Delete"], resource)
unless { principal in FinancialApp::Role::"Admin" };
