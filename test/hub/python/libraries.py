"""Pushes and loads a model and a dataset, then loads the dataset that git has pushed to admin/by-git."""

import datasets
import torch
from transformers import AutoModel, BertConfig, BertModel

# It would ask a second host for a converted copy.
datasets.config.USE_PARQUET_EXPORT = False

config = BertConfig(vocab_size=500, hidden_size=32, num_hidden_layers=1, num_attention_heads=2, intermediate_size=32)
model = BertModel(config)
model.push_to_hub("admin/tiny")
loaded = AutoModel.from_pretrained("admin/tiny").state_dict()
assert all(torch.equal(loaded[name], weights) for name, weights in model.state_dict().items())

rows = {"text": [f"row {number}" for number in range(1000)], "label": list(range(1000))}
datasets.Dataset.from_dict(rows).push_to_hub("admin/rows")
datasets.Dataset.from_dict(rows).select(range(10)).push_to_hub("admin/rows", split="test")
assert datasets.load_dataset("admin/rows")["train"].to_dict() == rows
assert [row["label"] for row in datasets.load_dataset("admin/rows", split="test", streaming=True)] == list(range(10))

print(datasets.load_dataset("admin/by-git", split="train").to_dict())
