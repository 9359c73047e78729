@id("owners")
permit (principal, action, resource)
when { resource has owner && resource.owner == principal };

@id("share")
permit (principal in ?principal, action == App::Action::"Read", resource in ?resource);

@id("no-secrets")
forbid (principal, action, resource)
when { resource has secret && resource.secret };
