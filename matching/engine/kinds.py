"""The kinds of entry and condition that a model may take, in the words of a refusal."""

ORDERS = "orders"
MARKET_ORDERS = "market orders"
ODD_LOTS = "odd lots"
TELEPHONE = "telephone orders"
FROM_THE_POST = "orders from a specialist's post"
IOC = "time in force ioc"
FOK = "time in force fok"
DISPLAY = "a display size"
ACCOUNT_TYPES = "an account type or the odd-lot service"
PREFERENCE = "a preferred member"
PLAIN_CROSS = "a plain cross"
SIZE_CROSS = "a size cross"
YIELD_CROSS = "a yield cross"
MIDPOINT_CROSS = "a midpoint cross"
COMMITMENTS = "ITS commitments"
POST_ONLY = "post-only orders"

# By the value of the command's field
TIMES_IN_FORCE = {"ioc": IOC, "fok": FOK}
ROUTES = {"max": ORDERS, "telephone": TELEPHONE, "ticket": FROM_THE_POST, "manual": FROM_THE_POST}
CROSSES = {
    "plain": PLAIN_CROSS,
    "size": SIZE_CROSS,
    "yield": YIELD_CROSS,
    "midpoint": MIDPOINT_CROSS,
}
