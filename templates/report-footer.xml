<w:ftr {{ namespaces | safe }}>
<w:p><w:pPr><w:pStyle w:val="Footer"/></w:pPr>{% if document.identifier %}<w:r><w:t xml:space="preserve">Analysis {{ document.identifier }}, page </w:t></w:r>{% endif %}<w:fldSimple w:instr=" PAGE "><w:r><w:t>1</w:t></w:r></w:fldSimple></w:p>
</w:ftr>
