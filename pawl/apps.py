from django.contrib.admin import apps


class BackOfficeConfig(apps.AdminConfig):
    default = False
    default_site = "common.backoffice.site.PawlSite"
