<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>
<qgis version="3.22.0" styleCategories="Symbology|Labeling" labelsEnabled="$labelled">
  <renderer-v2 type="RuleRenderer" symbollevels="0" forceraster="0">
    <rules key="rules">
$rules
    </rules>
    <symbols>
$symbols
    </symbols>
  </renderer-v2>
$labeling
  <layerGeometryType>$geometry_type</layerGeometryType>
</qgis>
