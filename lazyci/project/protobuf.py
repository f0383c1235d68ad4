"""Classes for protobuf messages that are described in a table, so that no compiler is needed."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any


class Messages:
    """The messages of one package. Each field is "type name number", and brackets make it repeated."""

    def __init__(self, package: str, fields: Mapping[str, str]) -> None:
        self._package, self._fields = package, fields

    def __getitem__(self, name: str) -> Any:
        from google.protobuf.message_factory import GetMessageClass

        return GetMessageClass(self._pool.FindMessageTypeByName(f"{self._package}.{name}"))

    @cached_property
    def _pool(self) -> Any:
        from google.protobuf.descriptor_pb2 import FieldDescriptorProto as Field
        from google.protobuf.descriptor_pb2 import FileDescriptorProto
        from google.protobuf.descriptor_pool import DescriptorPool

        file = FileDescriptorProto(name=f"{self._package}.proto", package=self._package, syntax="proto3")
        for message_name, fields in self._fields.items():
            message = file.message_type.add(name=message_name)
            for kind, name, number in map(str.split, fields.split(",")):
                field = message.field.add(name=name, number=int(number))
                field.label = Field.LABEL_REPEATED if kind.startswith("[") else Field.LABEL_OPTIONAL
                kind = kind.strip("[]")
                if kind in self._fields:
                    field.type, field.type_name = Field.TYPE_MESSAGE, f".{self._package}.{kind}"
                else:
                    field.type = getattr(Field, f"TYPE_{kind.upper()}")
        pool = DescriptorPool()
        pool.AddSerializedFile(file.SerializeToString())
        return pool
