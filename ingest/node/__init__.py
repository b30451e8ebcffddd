"""The edge node: sources, a spool on disk, and a sender that forgets a frame only once it is archived.

Nothing here may import SciPy, pandas, pyOMA2 or pydantic: it runs on small computers.
"""
