from reporting.admin import adviser, comparison, early_warning, invoice_check, reports
