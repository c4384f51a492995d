"""cbmlab schema"""

import json


def command() -> None:
    """Print the JSON Schema of model files, for an editor."""
    from cbmlab.files.models.schema import model_file_schema

    print(json.dumps(model_file_schema(), indent=1))
