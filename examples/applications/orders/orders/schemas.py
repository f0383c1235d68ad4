from pydantic import BaseModel, ConfigDict, Field, field_validator
from pydantic_core import core_schema


class ShortText(str):
    @classmethod
    def __get_pydantic_core_schema__(cls, source, handler):
        return core_schema.str_schema(max_length=5)


class Remark(BaseModel):
    model_config = ConfigDict(defer_build=True)
    text: ShortText


class NewProduct(BaseModel):
    code: str
    cents: int = Field(gt=0)

    @field_validator("code")
    @classmethod
    def without_spaces(cls, code):
        return code.strip()


class NewOrder(BaseModel):
    product_id: int
    count: int = 1
