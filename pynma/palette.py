"""The colours of treatments. Reports and workbooks both hand them out in alphabetical order."""

# Okabe and Ito's colours, then ones that stay far from them under each kind of colour blindness.
COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#000000", "#CC79A7", "#56B4E9", "#E69F00"),
    *("#663311", "#99BB66", "#554466", "#223399", "#9988FF", "#771133", "#AA5544"),
)
