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
  <labeling type="simple">
    <settings>
      <text-style fieldName=$label isExpression="1" fontSize="8" fontSizeUnit="Point"
                  textColor="40,40,40,255" textOpacity="1">
        <text-buffer bufferDraw="1" bufferSize="0.7" bufferSizeUnits="MM"
                     bufferColor="255,255,255,255" bufferOpacity="1"/>
      </text-style>
      <placement placement="2" placementFlags="7"/>
      <rendering scaleVisibility="1" scaleMin="0" scaleMax="1500" drawLabels="1"/>
    </settings>
  </labeling>
  <layerGeometryType>$geometry_type</layerGeometryType>
</qgis>
