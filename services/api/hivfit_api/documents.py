"""Models and data sets as the API gives them. The command uses these without a server too."""

from hivfit.data.dataset import Dataset, check_dataset
from hivfit.data.importing.options import FileLimits, ImportOptions
from hivfit.data.importing.reader import read_file
from hivfit.data.importing.reading import Reading
from hivfit.limits import Limits
from hivfit.models.document import ModelDocument
from hivfit.schema import Name


class StoredModel(ModelDocument):
    """A model's document, with its id."""

    id: str | None = None
    """Left out for the catalogue's models, which go by name. Ignored in a request."""

    def document(self) -> ModelDocument:
        return ModelDocument.model_construct(**dict(self, id=None))


class StoredDataset(Dataset):
    """A data set, with its id."""

    id: str | None = None
    """Left out for bundled data sets, which go by name. Ignored in a request."""

    def document(self) -> Dataset:
        return Dataset.model_construct(**dict(self, id=None, reading=None))


class ImportedDataset(StoredDataset):
    """A data set, with an account of how it was read from a file. A preview has no id."""

    name: Name
    reading: Reading  # type: ignore[assignment]


def imported(
    filename: str, content: bytes, options: ImportOptions, sizes: FileLimits, limits: Limits
) -> ImportedDataset:
    dataset, reading = read_file(content, filename, options, sizes, limits.max_observations)
    check_dataset(dataset, limits)
    return ImportedDataset.model_construct(**dict(dataset, reading=reading))
