{# Without this, Word opens the report in compatibility mode. #}
<w:settings {{ namespaces | safe }}>
<w:compat><w:compatSetting w:name="compatibilityMode" w:uri="http://schemas.microsoft.com/office/word" w:val="15"/></w:compat>
</w:settings>
