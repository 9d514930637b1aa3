from django.db import migrations


def seal_existing(apps, schema_editor):
    """Here rather than in an installer, which every `pawl init` repeats and which would so seal later tampering."""
    from billing.services.verification import chain

    chain.seal_existing(version=1)


class Migration(migrations.Migration):
    dependencies = [("billing", "0005_seals")]

    operations = [migrations.RunPython(seal_existing, migrations.RunPython.noop)]
