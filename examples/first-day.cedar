@id("finance-reads")
permit (principal, action == App::Action::"Read", resource)
when { principal.team == "finance" };
