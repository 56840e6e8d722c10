# The linters are those of `make test`, at the versions of requirements.lock.
repos:
  - repo: local
    hooks:
      - id: lint
        name: ruff, mypy and import-linter
        entry: make lint
        language: system
        pass_filenames: false
        files: \.py$|^pyproject\.toml$
