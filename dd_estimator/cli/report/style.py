"""The page's style sheet."""

from .pictures import NARROW_SCREEN, WIDE

STYLE = f"""
:root {{ color-scheme: only light; }}
body {{ margin: 0 auto; padding: 20px 16px 48px; max-width: {WIDE}px; background: #fff;
  color: #1d2730; font: 16px/1.45 system-ui, sans-serif; overflow-wrap: anywhere; }}
h1 {{ margin: 0; font-size: 1.35rem; }}
h2 {{ margin: 36px 0 8px; padding-top: 12px; border-top: 1px solid #e3e7eb; font-size: 1.15rem; }}
p {{ margin: 8px 0; }}
.aside, .legend, th {{ color: #5a6672; font-size: 0.875rem; }}
header .aside {{ margin: 0; }}
#answer {{ margin: 16px 0; padding: 8px 18px; border-left: 5px solid #3a9d5d; border-radius: 4px;
  background: #f1f8f3; font-size: 1.05rem; }}
#answer.advised {{ border-color: #e6a700; background: #fdf8e9; }}
#answer.broken {{ border-color: #b2182b; background: #fcf0f0; }}
#answer p:first-child {{ font-weight: 600; }}
figure {{ margin: 14px 0; break-inside: avoid; }}
figcaption {{ display: flex; flex-wrap: wrap; gap: 0 18px; align-items: baseline; }}
figcaption b {{ font-size: 0.95rem; font-weight: 600; }}
img {{ display: block; width: 100%; }}
.legend {{ display: flex; flex-wrap: wrap; gap: 0 16px; margin: 0; padding: 0; list-style: none; }}
.legend span, td [aria-hidden] {{ margin-right: 5px; }}
table {{ width: 100%; margin: 10px 0; border-collapse: collapse; font-size: 0.9rem; }}
th, td {{ padding: 5px 14px 5px 0; border-bottom: 1px solid #e3e7eb; text-align: left;
  vertical-align: top; }}
th {{ font-weight: 500; white-space: nowrap; }}
td:first-child {{ width: 40%; }}
.long td:first-child {{ width: 25%; }}
.long td {{ min-width: 6.5em; }}
td ul {{ margin: 0; padding: 0; list-style: none; }}
code, pre {{ font: 0.88em ui-monospace, monospace; }}
code {{ display: inline-block; }}
pre {{ padding: 12px; border-radius: 4px; background: #f3f5f7; white-space: pre-wrap; }}
details pre {{ overflow-x: auto; white-space: pre; }}
summary {{ margin: 8px 0; color: #1f6399; cursor: pointer; }}
@media {NARROW_SCREEN} {{
  body {{ padding: 14px 12px 32px; }}
  #answer {{ padding: 4px 12px; font-size: 1rem; }}
  .long thead, .long td:empty {{ display: none; }}
  .long tr {{ display: block; padding: 6px 0; border-bottom: 1px solid #e3e7eb; }}
  .long td {{ display: block; padding: 0; border: 0; }}
  .long td:first-child {{ width: auto; font-weight: 600; }}
  .long td + td::before {{ content: attr(data-heading) ": "; color: #5a6672; }}
}}
"""
