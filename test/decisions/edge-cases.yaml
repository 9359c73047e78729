# What the 36 cells of financial-app.csv leave open.
entities:
  - uid: User::"junior-analyst"
    attrs: { department: Finance, clearance_level: 1 }
    parents: [Role::"Analyst"]
  - uid: User::"senior-analyst"
    attrs: { department: Sales, clearance_level: 3 }
    parents: [Role::"Analyst"]
  - uid: User::"auditing-admin"
    attrs: { department: Finance, clearance_level: 3 }
    parents: [Role::"Admin", Role::"Auditor"]
  - uid: User::"no-role"
    attrs: { department: Finance, clearance_level: 3 }
  - uid: Library::"documents"
  - uid: Document::"Q4-Report-2024"
    attrs: { department: Finance, classification: confidential }
  - uid: Document::"Sales-Dashboard"
    attrs: { department: Sales, classification: internal }

cases:
  - name: clearance 1 is too low, even in the analyst's own department
    principal: junior-analyst
    action: Read
    resource: Q4-Report-2024
    expect: DENY
    by: []

  - name: clearance above 2 will do, in any department of one's own
    principal: senior-analyst
    action: Read
    resource: Sales-Dashboard
    expect: ALLOW
    by: [analyst-read-own-department]

  - name: clearance opens no other department
    principal: senior-analyst
    action: Read
    resource: Q4-Report-2024
    expect: DENY
    by: []

  - name: both roles permit reading
    principal: auditing-admin
    action: Read
    resource: Q4-Report-2024
    expect: ALLOW
    by: [admin-full-access, auditor-read-all]

  - name: the auditor's forbid beats the admin's permit to edit
    principal: auditing-admin
    action: Edit
    resource: Sales-Dashboard
    expect: DENY
    by: [auditor-no-changes]

  - name: the auditor's forbid beats the admin's permit to delete
    principal: auditing-admin
    action: Delete
    resource: Sales-Dashboard
    expect: DENY
    by: [auditor-no-changes]

  - name: department and clearance give nothing without a role
    principal: no-role
    action: Read
    resource: Q4-Report-2024
    expect: DENY
    by: []

  - name: a document shared with the contractor is shared with nobody else
    principal: no-role
    action: Read
    resource: Sales-Dashboard
    expect: DENY
    by: []

  - name: a user with no role may ask for the list, since a share may put something on it
    principal: no-role
    action: List
    resource: Library::"documents"
    expect: ALLOW
    by: [anyone-list]
