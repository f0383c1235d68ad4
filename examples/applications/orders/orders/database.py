from sqlalchemy import ForeignKey, String, TypeDecorator, create_engine, event
from sqlalchemy.orm import DeclarativeBase, Mapped, Session, mapped_column
from sqlalchemy.pool import StaticPool

engine = create_engine("sqlite://", poolclass=StaticPool, connect_args={"check_same_thread": False})


@event.listens_for(engine, "connect")
def enforce_keys(connection, record):
    connection.execute("pragma foreign_keys=" + "on")


class Code(TypeDecorator):
    impl = String
    cache_ok = True

    def bind_processor(self, dialect):
        prefix = "SKU-"
        return lambda value: prefix + value.upper()


class Base(DeclarativeBase):
    pass


class Product(Base):
    __tablename__ = "product"
    id: Mapped[int] = mapped_column(primary_key=True)
    code: Mapped[str] = mapped_column(Code)
    cents: Mapped[int]


class Order(Base):
    __tablename__ = "purchase"
    id: Mapped[int] = mapped_column(primary_key=True)
    product_id: Mapped[int] = mapped_column(ForeignKey("product.id"))
    count: Mapped[int]
    state: Mapped[str] = mapped_column(default="new")


def get_session():
    with Session(engine) as session:
        yield session
