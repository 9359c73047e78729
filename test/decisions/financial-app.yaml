# The 36 cells of financial-app.csv as a matrix. Every cell that `allow` does not list must be denied.
matrix:
  principals: [alice, bob, carol, contractor]
  actions: [Read, Edit, Delete]
  resources: [Q4-Report-2024, HR-Payroll-2024, Sales-Dashboard]
  allow:
    alice:
      Q4-Report-2024: [Read]
    bob:
      Q4-Report-2024: [Read, Edit]
      HR-Payroll-2024: [Read, Edit, Delete]
      Sales-Dashboard: [Read, Edit, Delete]
    carol:
      Q4-Report-2024: [Read]
      HR-Payroll-2024: [Read]
      Sales-Dashboard: [Read]
    contractor:
      Sales-Dashboard: [Read]
