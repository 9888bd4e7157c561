{# The bullets (1) and the heading numbers (2) of the Word report. #}
{% macro level(depth, format, style, text, indent) %}
<w:lvl w:ilvl="{{ depth }}">
  <w:start w:val="1"/><w:numFmt w:val="{{ format }}"/><w:pStyle w:val="{{ style }}"/><w:lvlText w:val="{{ text }}"/><w:lvlJc w:val="left"/>
  <w:pPr><w:ind w:left="{{ indent }}" w:hanging="{{ indent }}"/></w:pPr>
</w:lvl>
{% endmacro %}
<w:numbering {{ namespaces | safe }}>
<w:abstractNum w:abstractNumId="1"><w:multiLevelType w:val="singleLevel"/>{{ level(0, "bullet", "ListBullet", "•", 280) }}</w:abstractNum>
<w:abstractNum w:abstractNumId="2">
  <w:multiLevelType w:val="multilevel"/>
  {{ level(0, "decimal", "Heading1", "%1", 510) }}
  {{ level(1, "decimal", "Heading2", "%1.%2", 510) }}
</w:abstractNum>
<w:num w:numId="1"><w:abstractNumId w:val="1"/></w:num>
<w:num w:numId="2"><w:abstractNumId w:val="2"/></w:num>
</w:numbering>
