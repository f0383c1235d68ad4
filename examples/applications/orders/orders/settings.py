from functools import lru_cache

from pydantic_settings import BaseSettings, SettingsConfigDict


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="orders_")
    currency: str = "EUR"
    token: str = "open"


@lru_cache
def get_settings():
    return Settings()
