from typing import Annotated

from fastapi import Depends, FastAPI, Header, HTTPException
from fastapi.responses import JSONResponse
from sqlalchemy.exc import IntegrityError
from sqlalchemy.orm import Session
from starlette.middleware.base import BaseHTTPMiddleware

from orders import pricing
from orders.database import Order, Product, get_session
from orders.schemas import NewOrder, NewProduct
from orders.settings import get_settings

Database = Annotated[Session, Depends(get_session)]


class Framing(BaseHTTPMiddleware):
    def __init__(self, app):
        super().__init__(app)
        self.policy = "DENY"

    async def dispatch(self, request, call_next):
        response = await call_next(request)
        response.headers["x-frame-options"] = self.policy
        return response


app = FastAPI(title="Orders")
app.add_middleware(Framing)


def check_token(token: Annotated[str, Header()] = ""):
    if token != get_settings().token:
        raise HTTPException(401)


@app.exception_handler(IntegrityError)
def conflict(request, error):
    return JSONResponse({}, 409)


@app.get("/health")
async def health():
    """Says whether the service is up."""
    return {"up": True}


@app.get("/quote")
def quote(cents: int, count: int = 1):
    return {"total": pricing.show(pricing.total(cents, count)), "currency": get_settings().currency}


@app.post("/products", status_code=201, dependencies=[Depends(check_token)])
def add_product(new: NewProduct, session: Database):
    session.add(product := Product(**new.model_dump()))
    session.commit()
    return {"code": product.code}


@app.post("/orders")
def add_order(new: NewOrder, session: Database):
    session.add(order := Order(**new.model_dump()))
    session.commit()
    return {"state": order.state, "count": order.count}
