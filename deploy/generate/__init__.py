"""The one definition of the alert rules, their tests, the runbook and the dashboards."""
