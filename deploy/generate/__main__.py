"""`python -m deploy.generate` rewrites the generated files."""

from deploy.generate.files import ROOT, generated

for name, text in generated().items():
    (ROOT / name).write_text(text, "utf-8")
    print(name)
